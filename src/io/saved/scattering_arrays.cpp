#include "io/saved/scattering_arrays.hpp"

#include <algorithm>
#include <functional>
#include <limits>
#include <numeric>

#include "refine/control.hpp"
#include "sweep/points.hpp"

namespace ketgrid::detail {
namespace {

/// Arrays with a block for each point of a sweep, or a single block.
class PointArrays {
 public:
  using Sizes = std::vector<std::size_t>;

  PointArrays(Sizes points, std::size_t channels) : points_(std::move(points)), channels_(channels) {}

  void add(std::size_t point, const Scattering& scattering) {
    point_ = point;
    for (const auto& series : scattering.series) add_series(series);
    for (std::size_t c = 0; c < scattering.channels.size(); ++c)
      block("thresholds", {channels_})[c] = scattering.channels[c].threshold;
    for (std::size_t k = 0; k < scattering.s_matrix.size(); ++k)
      add_matrix(scattering.s_matrix[k], k, scattering.s_matrix.size());
    if (const auto& length = scattering.scattering_length) {
      *block("scattering_length", {}) = length->value;
      *block("scattering_length_errors", {}) = length->error;
      if (length->table_error) *block("scattering_length_table_errors", {}) = *length->table_error;
    }
  }

  NamedArrays take() { return std::move(arrays_); }

 private:
  void add_series(const Series& series) {
    const Sizes shape{series.values.size()};
    std::ranges::copy(series.values, block(series.name, shape));
    std::ranges::copy(series.errors, block(series.name + "_errors", shape));
    if (!series.table_errors.empty())
      std::ranges::copy(series.table_errors, block(series.name + "_table_errors", shape));
  }

  void add_matrix(const SMatrix& matrix, std::size_t k, std::size_t energies) {
    Complex* entries = block("s_matrix", {energies, channels_, channels_}) + k * channels_ * channels_;
    for (std::size_t i = 0; i < matrix.open.size(); ++i) {
      for (std::size_t j = 0; j < matrix.open.size(); ++j)
        entries[matrix.open[i] * channels_ + matrix.open[j]] = matrix.entries[i][j];
    }
    block("s_matrix_errors", {energies})[k] = matrix.error;
    if (matrix.table_error) block("s_matrix_table_errors", {energies})[k] = *matrix.table_error;
  }

  /// That of the present point.
  Complex* block(const std::string& name, const Sizes& shape) {
    const auto product = [](const Sizes& sizes) {
      return std::accumulate(sizes.begin(), sizes.end(), std::size_t{1}, std::multiplies());
    };
    auto& array = arrays_[name];
    if (array.values.empty()) {
      array.shape = points_;
      array.shape.insert(array.shape.end(), shape.begin(), shape.end());
      const Options options;
      Control(options).require_memory(2.0 * sizeof(Complex) * product(array.shape), "the array " + name);
      array.values.resize(product(array.shape), std::numeric_limits<double>::quiet_NaN());
    }
    return array.values.data() + point_ * product(shape);
  }

  Sizes points_;
  std::size_t channels_;
  std::size_t point_ = 0;
  NamedArrays arrays_;
};

}  // namespace

NamedArrays scattering_arrays(const Result& result) {
  if (!result.scattering) return {};
  PointArrays arrays({}, result.scattering->channels.size());
  arrays.add(0, *result.scattering);
  return arrays.take();
}

NamedArrays scattering_arrays(const Sweep& sweep) {
  PointArrays::Sizes shape;
  for (const auto& line : sweep.problem.sweep) shape.push_back(line.second.size());
  std::size_t channels = 0;
  for (const auto& point : sweep.points) {
    if (const auto* scattering = scattering_at(point)) channels = std::max(channels, scattering->channels.size());
  }
  PointArrays arrays(shape, channels);
  for (std::size_t p = 0; p < sweep.points.size(); ++p) {
    if (const auto* scattering = scattering_at(sweep.points[p])) arrays.add(p, *scattering);
  }
  return arrays.take();
}

}  // namespace ketgrid::detail
