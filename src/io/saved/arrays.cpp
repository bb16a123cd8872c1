#include "io/saved/arrays.hpp"

#include <algorithm>
#include <limits>

#include "core/scalar.hpp"
#include "formula/messages.hpp"
#include "io/npy.hpp"
#include "io/saved/scattering_arrays.hpp"

namespace ketgrid::detail {
namespace {

using Shape = std::vector<std::size_t>;

constexpr double missing = std::numeric_limits<double>::quiet_NaN();

/// A user's name becomes a plain file name that is not taken.
void add_member(ZipWriter& zip, const std::string& wanted, std::string_view contents) {
  auto name = printable(wanted, 200);
  std::ranges::replace_if(
      name, [](char c) { return c == '/' || c == '\\'; }, '_');
  while (zip.contains(name + ".npy")) name += '_';
  zip.add(name + ".npy", contents);
}

/// As real numbers if they all are.
void add_numbers(ZipWriter& zip, const std::string& name, const std::vector<Complex>& values, const Shape& shape,
                 NpyOrder order = NpyOrder::last_fastest) {
  if (std::ranges::any_of(values, [](Complex value) { return value.imag() != 0; })) {
    add_member(zip, name, to_npy(values, shape, order));
    return;
  }
  std::vector<double> real(values.size());
  std::ranges::transform(values, real.begin(), [](Complex value) { return value.real(); });
  add_member(zip, name, to_npy(real, shape, order));
}

Shape extended(Shape shape, std::size_t size) {
  shape.push_back(size);
  return shape;
}

Complex energy_of(const State& state) { return {state.energy, state.energy_imag.value_or(0)}; }

/// The arrays that have a number for each state, by name, in rows of `width` with NaN where there is none.
class LevelArrays {
 public:
  LevelArrays(std::size_t rows, std::size_t width) : rows_(rows), width_(width) {}

  void add_row(std::size_t row, const Result& result) {
    for (std::size_t k = 0; k < result.states.size(); ++k) {
      const auto& state = result.states[k];
      at("energies", row, k) = energy_of(state);
      at("errors", row, k) = state.error;
      if (state.table_error) at("table_errors", row, k) = *state.table_error;
      if (state.width) at("widths", row, k) = *state.width;
      if (state.width_error) at("width_errors", row, k) = *state.width_error;
      if (state.state_error) at("state_errors", row, k) = *state.state_error;
      weights_.resize(std::max(weights_.size(), rows_ * width_ * state.weights.size()), missing);
      std::ranges::copy(state.weights,
                        weights_.begin() + static_cast<std::ptrdiff_t>((row * width_ + k) * state.weights.size()));
      for (const auto& [name, value] : state.labels) at("label_" + name, row, k) = value;
      for (const auto& observable : result.observables) at("mean_" + observable.name, row, k) = observable.matrix[k][k];
    }
    for (std::size_t k = 0; k < result.values.size(); ++k) {
      at("values", row, k) = result.values[k];
      at("errors", row, k) = result.error.value_or(missing);
    }
  }

  void write(ZipWriter& zip, const Shape& shape) const {
    for (const auto& [name, values] : arrays_) add_numbers(zip, name, values, shape);
    if (!weights_.empty())
      add_numbers(zip, "component_weights", weights_, extended(shape, weights_.size() / (rows_ * width_)));
  }

 private:
  Complex& at(const std::string& name, std::size_t row, std::size_t column) {
    return arrays_.try_emplace(name, rows_ * width_, missing).first->second[row * width_ + column];
  }

  std::size_t rows_;
  std::size_t width_;
  std::map<std::string, std::vector<Complex>> arrays_;
  std::vector<Complex> weights_;
};

template <class Saved>
void add_scattering(ZipWriter& zip, const Saved& saved) {
  const auto& energies = saved.problem.energies;
  if (!energies.empty()) add_member(zip, "energies", to_npy(energies, {energies.size()}));
  for (const auto& [name, array] : scattering_arrays(saved)) add_numbers(zip, name, array.values, array.shape);
}

std::size_t row_width(const Result& result) { return std::max(result.states.size(), result.values.size()); }

}  // namespace

void add_arrays(ZipWriter& zip, const Result& result) {
  add_scattering(zip, result);
  LevelArrays levels(1, row_width(result));
  levels.add_row(0, result);
  levels.write(zip, {row_width(result)});
  std::vector<std::int64_t> indices;
  for (const auto& state : result.states) indices.push_back(state.index);
  if (!indices.empty()) add_member(zip, "indices", to_npy(indices, {indices.size()}));
  add_member(zip, "converged", to_npy(std::vector<std::int64_t>{result.converged}, {}));
  for (const auto& observable : result.observables) {
    std::vector<Complex> entries;
    for (const auto& row : observable.matrix) entries.insert(entries.end(), row.begin(), row.end());
    add_numbers(zip, "matrix_" + observable.name, entries, Shape(2, observable.matrix.size()));
  }
}

void add_arrays(ZipWriter& zip, const Sweep& sweep) {
  Shape shape;
  for (const auto& [name, values] : sweep.problem.sweep) {
    shape.push_back(values.size());
    add_member(zip, "parameter_" + name, to_npy(values, {values.size()}));
  }
  add_scattering(zip, sweep);
  std::size_t width = 0;
  for (const auto& point : sweep.points) width = std::max(width, point.result ? row_width(*point.result) : 0);
  const auto curve_count = sweep.curve_count();
  LevelArrays levels(sweep.points.size(), width);
  std::vector<Complex> curves(sweep.points.size() * curve_count, missing);
  std::vector<std::int64_t> converged;
  for (const auto& point : sweep.points) {
    const auto row = converged.size();
    converged.push_back(point.result && point.result->converged);
    if (!point.result) continue;
    levels.add_row(row, *point.result);
    for (std::size_t k = 0; k < point.curves.size(); ++k)
      curves[row * curve_count + point.curves[k]] = energy_of(point.result->states[k]);
  }
  levels.write(zip, extended(shape, width));
  if (curve_count > 0) add_numbers(zip, "curves", curves, extended(shape, curve_count));
  add_member(zip, "converged", to_npy(converged, shape));
}

void add_samples(ZipWriter& zip, const Result& result, const Samples& samples) {
  const auto count = samples.values.size();
  const auto components = samples.components, points = samples.coordinates.front().size();
  std::vector<Complex> values(count * components * points);
  for (std::size_t k = 0; k < values.size(); ++k)
    values[k] = samples.values[k % count][k / count % components * points + k / count / components];
  auto shape = samples.shape;
  if (components > 1) shape.insert(shape.begin(), components);
  shape.insert(shape.begin(), count);
  add_numbers(zip, "wavefunctions", values, shape, NpyOrder::first_fastest);
  if (!samples.weights.empty()) {
    add_member(zip, "weights", to_npy(samples.weights, samples.shape, NpyOrder::first_fastest));
    add_member(zip, "weights_error", to_npy(std::vector{samples.error}, {}));
  }
  for (std::size_t k = 0; k < samples.coordinates.size(); ++k) {
    add_member(zip, result.coordinates[k], to_npy(samples.coordinates[k], samples.shape, NpyOrder::first_fastest));
  }
}

}  // namespace ketgrid::detail
