#include "io/scattering_json.hpp"

#include <set>

#include "io/json_numbers.hpp"
#include "io/series.hpp"

namespace ketgrid::detail {
namespace {

Json s_matrix_json(const SMatrix& matrix) {
  Json object{{"open", matrix.open},
              {"real", parts_json(matrix.entries, false)},
              {"imag", parts_json(matrix.entries, true)},
              {"error", error_json(matrix.error)}};
  put_error(object, "table_error", matrix.table_error);
  return object;
}

SMatrix s_matrix_from(const Json& object, std::size_t channels) {
  SMatrix matrix{.open = object.at("open"),
                 .error = error_from(object.at("error")),
                 .table_error = optional_error(object, "table_error")};
  std::set<int> seen;
  for (const int channel : matrix.open) {
    const bool known = channel >= 0 && static_cast<std::size_t>(channel) < channels;
    expect_agreement(known && seen.insert(channel).second, "open channels");
    const auto row = matrix.entries.size();
    matrix.entries.push_back(complex_from(object.at("real").at(row), object.at("imag").at(row)));
    expect_agreement(matrix.entries.back().size() == matrix.open.size(), "open channels");
  }
  expect_agreement(object.at("real").size() == matrix.open.size(), "open channels");
  return matrix;
}

}  // namespace

Json scattering_json(const Scattering& scattering) {
  Json object{
      {"energies", scattering.energies}, {"series", series_json(scattering.series)}, {"channels", Json::array()}};
  for (const auto& channel : scattering.channels) {
    object["channels"].push_back(
        {{"component", channel.component}, {"side", channel.side}, {"threshold", channel.threshold}});
  }
  for (const auto& matrix : scattering.s_matrix) object["s_matrix"].push_back(s_matrix_json(matrix));
  if (const auto& length = scattering.scattering_length) {
    auto& entry = object["scattering_length"] = {{"value", length->value}, {"error", error_json(length->error)}};
    put_error(entry, "table_error", length->table_error);
  }
  return object;
}

Scattering scattering_from_json(const Json& object, std::size_t components) {
  Scattering scattering{.energies = object.at("energies")};
  scattering.series = series_from_json(object.at("series"), scattering.energies.size());
  for (const auto& entry : object.at("channels")) {
    const Channel channel{entry.at("component"), entry.at("side"), number_from(entry.at("threshold"))};
    expect_agreement(channel.component >= 0 && static_cast<std::size_t>(channel.component) < components, "components");
    scattering.channels.push_back(channel);
  }
  expect_agreement(scattering.channels.size() <= 2 * components, "channels");
  if (object.contains("s_matrix")) {
    for (const auto& entry : object["s_matrix"])
      scattering.s_matrix.push_back(s_matrix_from(entry, scattering.channels.size()));
    expect_agreement(scattering.s_matrix.size() == scattering.energies.size(), "S matrices");
  }
  if (object.contains("scattering_length")) {
    const auto& entry = object["scattering_length"];
    scattering.scattering_length = {number_from(entry.at("value")), error_from(entry.at("error")),
                                    optional_error(entry, "table_error")};
  }
  return scattering;
}

}  // namespace ketgrid::detail
