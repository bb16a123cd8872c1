#include "cli/toolkit_flags.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>

#include "angular/legendre_functions.hpp"
#include "formula/messages.hpp"
#include "io/settings.hpp"
#include "ketgrid/errors.hpp"
#include "problem/data_file.hpp"
#include "problem/parameters.hpp"

namespace ketgrid::cli {
namespace {

struct NodeFamily {
  std::string_view name;
  Quadrature<> (*make)(Index n, double alpha, double beta);
  double half_width;  ///< Of its interval around 0; 0 if it has no such interval.
};

template <Quadrature<> (*rule)(Index)>
Quadrature<> without_exponents(Index n, double, double) {
  return rule(n);
}

constexpr std::array<NodeFamily, 11> node_families{{
    {"equispaced", without_exponents<equispaced>, std::numbers::pi},
    {"chebyshev", without_exponents<chebyshev>, 1},
    {"chebyshev-lobatto", without_exponents<chebyshev_lobatto>, 1},
    {"legendre", without_exponents<legendre>, 1},
    {"lobatto", without_exponents<lobatto>, 1},
    {"radau", without_exponents<radau>, 1},
    {"jacobi", jacobi<double>, 1},
    {"hermite", without_exponents<hermite>, 0},
    {"laguerre", [](Index n, double alpha, double) { return laguerre(n, alpha); }, 0},
    {"colatitude",
     [](Index n, double, double) {
       return Quadrature<>{colatitude_nodes(n), {}};
     },
     0},
    {"midpoints",
     [](Index n, double, double) {
       return Quadrature<>{detail::midpoint_colatitudes<double>(n), {}};
     },
     0},
}};

std::optional<std::pair<double, double>> range_flag(const Arguments& arguments) {
  const auto text = arguments.get("--range");
  if (!text) return std::nullopt;
  const auto ends = split_list(*text, ":,");
  if (ends.size() != 2) refuse_form("--range", "A:B", *text);
  return std::pair(constant_in(ends[0], "--range"), constant_in(ends[1], "--range"));
}

void map_to_range(Quadrature<>& rule, const NodeFamily& family, std::pair<double, double> range) {
  const auto [a, b] = range;
  if (family.half_width == 0) throw InputError(fmt::format("--range does not apply to {}", family.name));
  if (!(a < b) || !std::isfinite(b - a))
    throw InputError(fmt::format("--range must be finite and increasing, not {}:{}", a, b));
  for (double& x : rule.nodes) x = std::lerp(a, b, (1 + x / family.half_width) / 2);
  for (double& weight : rule.weights) weight *= (b - a) / (2 * family.half_width);
}

Quadrature<> family_nodes(const NodeFamily& family, Index n, const Arguments& arguments, NodeUse use) {
  if (family.name != "jacobi") refuse_flags(arguments, {"--beta"}, family.name);
  if (family.name != "jacobi" && family.name != "laguerre") refuse_flags(arguments, {"--alpha"}, family.name);
  if (use == NodeUse::colatitudes && (family.name == "equispaced" || family.name == "chebyshev"))
    return {detail::midpoint_colatitudes<double>(n), {}};
  if (use == NodeUse::colatitudes && family.name == "legendre") return {detail::gauss_colatitudes<double>(n).theta, {}};
  const auto exponent = [&](const char* flag) { return constant_in(arguments.get(flag).value_or("0"), flag); };
  Quadrature<> rule = family.make(n, exponent("--alpha"), exponent("--beta"));
  if (const auto range = range_flag(arguments)) {
    map_to_range(rule, family, *range);
  } else if (use == NodeUse::colatitudes && family.half_width == 1) {
    std::ranges::reverse(rule.nodes);
    for (double& x : rule.nodes) x = std::acos(x);
  }
  return rule;
}

Quadrature<> file_nodes(const std::string& path, std::optional<Index> n, const Arguments& arguments) {
  refuse_flags(arguments, {"--range", "--alpha", "--beta"}, "a node file");
  const std::vector<double> nodes = detail::read_nodes(path);
  if (n && *n != std::ssize(nodes))
    throw InputError(fmt::format("'{}' holds {} nodes, not {}", path, nodes.size(), *n));
  return {Eigen::Map<const Vector<double>>(nodes.data(), std::ssize(nodes)), {}};
}

}  // namespace

std::size_t choose(std::string_view what, const std::string& word, const std::vector<std::string_view>& choices) {
  const auto match = std::ranges::find(choices, word);
  if (match != choices.end()) return match - choices.begin();
  throw InputError(fmt::format("{} must be {}, not '{}'{}", what, detail::listing(choices, "or"),
                               detail::printable(word), detail::suggest(word, choices)));
}

std::optional<Index> count_flag(const Arguments& arguments, const std::string& flag, Index least) {
  const auto text = arguments.get(flag);
  if (!text) return std::nullopt;
  const int count = detail::integer_setting(*text, flag);
  if (count < least) refuse_form(flag, fmt::format("a whole number of at least {}", least), *text);
  return count;
}

double constant_in(const std::string& text, std::string_view flag) {
  return detail::to_double(detail::resolve_number(text, {}, flag));
}

void refuse_flags(const Arguments& arguments, const std::vector<std::string>& flags, std::string_view context) {
  for (const auto& flag : flags)
    if (arguments.has(flag)) throw InputError(fmt::format("{} does not apply to {}", flag, context));
}

std::vector<Flag> node_flags() {
  return {{"-n", "N", "The number of nodes"},
          {"--gamma", "FORMULA", "Instead of a family: solve eq. 3 for this gamma(x)"},
          {"--range", "A:B", "The interval; for --gamma it may be infinite, and is by default where gamma is positive"},
          {"--alpha", "NUMBER", "The exponent of 1-x for jacobi, or of x for laguerre (default 0)"},
          {"--beta", "NUMBER", "The exponent of 1+x for jacobi (default 0)"}};
}

Quadrature<> chosen_nodes(const Arguments& arguments, const std::optional<std::string>& source,
                          const std::string& count_name, NodeUse use) {
  const auto n = count_flag(arguments, count_name);
  const auto required_count = [&] {
    if (!n) throw InputError(fmt::format("give the number of nodes with {}", count_name));
    return *n;
  };
  if (const auto gamma = arguments.get("--gamma")) {
    if (source) throw InputError(fmt::format("give either '{}' or --gamma, not both", detail::printable(*source)));
    refuse_flags(arguments, {"--alpha", "--beta"}, "--gamma");
    return {equilibrium_nodes(required_count(), *gamma, range_flag(arguments)), {}};
  }
  std::vector<std::string_view> names(node_families.size());
  std::ranges::transform(node_families, names.begin(), &NodeFamily::name);
  if (!source)
    throw InputError(fmt::format("name a family of nodes ({}), or give --gamma", detail::listing(names, "or")));
  const bool is_file = source->find_first_of("./") != std::string::npos || access(source->c_str(), F_OK) == 0;
  if (is_file && std::ranges::count(names, *source) == 0) return file_nodes(*source, n, arguments);
  const NodeFamily& family = node_families[choose("the family of nodes", *source, names)];
  return family_nodes(family, required_count(), arguments, use);
}

detail::ArrayFormat checked_outputs(const Arguments& arguments) {
  for (const auto* flag : {"--output", "--matrix"}) {
    for (const auto& path : arguments.all(flag)) {
      detail::array_format_of(path);
      check_output_path(path, {arguments.get("--nodes").value_or(""), arguments.get("family").value_or("")});
    }
  }
  return detail::ArrayFormat(choose("--format", detail::lower_case(arguments.get("--format").value_or("table")),
                                    {"table", "csv", "json", "npy", "mtx"}));
}

void deliver(const detail::Array& array, const Arguments& arguments) {
  for (const auto& warning : array.warnings) warn(warning);
  for (const auto& path : arguments.all("--output")) detail::save_array(array, path);
  if (arguments.has("--format") || !arguments.has("--output"))
    detail::write_array(array, checked_outputs(arguments), print);
}

}  // namespace ketgrid::cli
