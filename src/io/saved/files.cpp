#include "ketgrid/files.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <memory>
#include <system_error>

#include "core/blas.hpp"
#include "formula/messages.hpp"
#include "io/npy.hpp"
#include "io/saved/arrays.hpp"
#include "io/saved/csv.hpp"
#include "io/saved/document.hpp"
#include "io/saved/formats.hpp"
#include "problem/text_file.hpp"
#include "states/samples.hpp"

namespace ketgrid {
namespace detail {
namespace {

FileFormat format_among(const std::string& path, std::span<const std::string_view> extensions) {
  for (std::size_t k = 0; k < extensions.size(); ++k) {
    if (lower_case(path).ends_with(extensions[k])) return static_cast<FileFormat>(k);
  }
  throw InputError(fmt::format("cannot tell which format to write: the name '{}' must end in {}", printable(path, 200),
                               listing(extensions, "or")));
}

/// In the order of FileFormat.
constexpr std::array<std::string_view, 4> file_extensions{".npz", ".json", ".csv", ".svg"};

template <class Saved>
void add_loadable_members(ZipWriter& zip, const Saved& saved) {
  std::vector<double> pool;
  zip.add("result.npy", text_to_npy(json_text(saved_json(saved, &pool))));
  zip.add("expansions.npy", to_npy(pool, {pool.size()}));
}

/// The values on the grid are a convenience, left out where they would be huge.
void add_modest_samples(ZipWriter& zip, const Result& result) {
  if (!result.wavefunctions) return;
  const SerialBlas serial;
  const Options options{.max_memory = 500'000'000};
  const Control control(options);
  Samples samples;
  try {
    samples =
        sample_on_solver_grid(standard_states(make_model(result.problem), result, Phases::standard, control), control);
  } catch (const ResourceError&) {
    return;
  }
  add_samples(zip, result, samples);
}

template <class Saved>
void save_as_named(const Saved& saved, const std::string& path) {
  const auto format = result_format(path);
  AtomicFile file(path);
  if (format == FileFormat::json) file.write(json_text(saved_json(saved, nullptr)));
  if (format == FileFormat::csv) file.write(to_csv(saved));
  if (format == FileFormat::svg) file.write(to_svg(saved));
  if (format == FileFormat::npz) {
    ZipWriter zip([&](std::string_view bytes) { file.write(bytes); });
    add_loadable_members(zip, saved);
    add_arrays(zip, saved);
    if constexpr (std::is_same_v<Saved, Result>) add_modest_samples(zip, saved);
    zip.finish();
  }
  file.commit();
}

template <class Saved>
std::string archive_of(const Saved& saved) {
  std::string archive;
  ZipWriter zip([&](std::string_view bytes) { archive += bytes; });
  add_loadable_members(zip, saved);
  zip.finish();
  return archive;
}

Samples samples_on_nodes(const Result& result, const std::vector<std::vector<double>>& nodes) {
  Samples samples{.real = true};
  auto bytes = static_cast<double>(sizeof(Complex) *
                                   (3 * function_count(result) * Wavefunction(result).components() + nodes.size()));
  for (const auto& line : nodes) bytes *= static_cast<double>(samples.shape.emplace_back(line.size()));
  const Options options;
  Control(options).require_memory(bytes, "the states on this grid");
  for (std::size_t k = 0; k < function_count(result); ++k) {
    const Wavefunction psi(result, k);
    samples.components = psi.components();
    auto& values = samples.values.emplace_back();
    for (std::size_t c = 0; c < psi.components(); ++c)
      std::ranges::copy(psi.component(c).on_grid(nodes), std::back_inserter(values));
    samples.real &= psi.is_real();
  }
  samples.coordinates = grid_coordinates(nodes);
  return samples;
}

Json samples_json(const Result& result, const Samples& samples) {
  auto object = result_json(result);
  object["shape"] = samples.shape;
  object["points"] = samples.coordinates;
  if (samples.components > 1) object["components"] = samples.components;
  if (!samples.weights.empty()) object.update({{"weights", samples.weights}, {"weights_error", samples.error}});
  for (const auto& values : samples.values) {
    auto& real = object["wavefunctions"].emplace_back(Json::array());
    for (const auto value : values) real.push_back(value.real());
    if (samples.real) continue;
    auto& imaginary = object["wavefunctions_imag"].emplace_back(Json::array());
    for (const auto value : values) imaginary.push_back(value.imag());
  }
  return object;
}

std::string read_bytes(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"), std::fclose);
  std::string bytes;
  std::string block(1 << 16, '\0');
  while (file && !std::feof(file.get()) && !std::ferror(file.get())) {
    bytes.append(block, 0, std::fread(block.data(), 1, block.size(), file.get()));
    // An endless device is no saved result either.
    if (!is_zip(bytes) &&
        bytes.find(std::string(4, '\0'), bytes.size() - std::min(bytes.size(), block.size())) != std::string::npos)
      break;
  }
  if (file && !std::ferror(file.get())) return bytes;
  throw InputError(fmt::format("cannot read {}: {}", path, std::generic_category().message(errno)));
}

/// The document, or null if the bytes are something else.
Json unpack(std::string_view bytes, std::vector<double>& pool) {
  if (!is_zip(bytes)) {
    // An editor or a shell may have added a byte-order mark, or turned the text into UTF-16.
    const auto first = bytes.find_first_not_of(std::string_view(" \t\r\n\xEF\xBB\xBF\xFE\xFF\0", 10));
    return first != std::string_view::npos && bytes[first] == '{' ? parse_json(decode_text(bytes, "it")) : Json();
  }
  const auto members = read_zip(bytes);
  if (!members.contains("result.npy")) return {};
  if (members.contains("expansions.npy")) {
    const auto payload = npy_payload(members.at("expansions.npy"));
    pool.resize(payload.size() / sizeof(double));
    if (!pool.empty()) std::memcpy(pool.data(), payload.data(), pool.size() * sizeof(double));
  }
  return parse_json(npy_payload(members.at("result.npy")));
}

std::variant<Result, Sweep> restore(std::string_view bytes, const std::string& source) {
  std::string refusal = "is not a saved result: only a .npz or .json file written by `save` or --output is";
  try {
    std::vector<double> pool;
    const auto document = unpack(bytes, pool);
    const int version = document.is_object() ? document.value("format", 0) : 0;
    if (version > format_version) {
      refusal = fmt::format("has format {}, and this release reads up to {}: it needs a newer ketgrid", version,
                            format_version);
    } else if (version > 0 && document.contains("problem")) {
      return from_saved_json(document, pool);
    }
  } catch (const Error& error) {
    refusal = std::string("is damaged: ") + error.what();
  } catch (const Json::exception& error) {
    const std::string_view reason = error.what();
    refusal = "is damaged: " + printable(reason.substr(reason.find(' ') + 1), 200);
  }
  throw InputError(source + ' ' + refusal);
}

}  // namespace

FileFormat result_format(const std::string& path) { return format_among(path, file_extensions); }
FileFormat wavefunctions_format(const std::string& path) {
  return format_among(path, std::span(file_extensions).first(3));
}

}  // namespace detail

void save(const Result& result, const std::string& path) { detail::save_as_named(result, path); }
void save(const Sweep& sweep, const std::string& path) { detail::save_as_named(sweep, path); }

void save_wavefunctions(const Result& result, const std::string& path, const std::vector<std::vector<double>>& nodes) {
  const auto format = detail::wavefunctions_format(path);
  detail::AtomicFile file(path);
  const auto samples = nodes.empty() ? sample(result) : detail::samples_on_nodes(result, nodes);
  if (format == detail::FileFormat::csv) detail::write_samples_csv(file, result, samples);
  if (format == detail::FileFormat::json) file.write(detail::json_text(detail::samples_json(result, samples)));
  if (format == detail::FileFormat::npz) {
    detail::ZipWriter zip([&](std::string_view bytes) { file.write(bytes); });
    detail::add_arrays(zip, result);
    detail::add_samples(zip, result, samples);
    zip.finish();
  }
  file.commit();
}

std::variant<Result, Sweep> load(const std::string& path) { return detail::restore(detail::read_bytes(path), path); }

std::string serialise(const Result& result) { return detail::archive_of(result); }
std::string serialise(const Sweep& sweep) { return detail::archive_of(sweep); }
std::variant<Result, Sweep> deserialise(std::string_view bytes) { return detail::restore(bytes, "the data"); }

}  // namespace ketgrid
