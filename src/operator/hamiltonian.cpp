#include "operator/hamiltonian.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <type_traits>
#include <utility>

#include "core/scratch.hpp"
#include "linalg/dense_pairs.hpp"
#include "linalg/tall_block.hpp"
#include "operator/preconditioner.hpp"

namespace ketgrid::detail::space {
namespace {

/// A dense solver is quicker than LOBPCG up to so many unknowns, and so many more for each level.
constexpr double dense_unknowns = 20;
constexpr double dense_unknowns_a_level = 6;
/// The error of a level is at most this many times larger for lying close to the end of its block.
constexpr double largest_crowding = 1e3;
/// In units of the kinetic energy: no state counts as wider than one that has this.
constexpr double least_kinetic_energy = 1e-4;

/// Floating-point operations for one entry of one vector in one iteration: of the vector operations, of the products
/// along the axes in H and the preconditioner, and of the Rayleigh–Ritz step.
Index work_an_entry(const std::vector<Index>& shape, Index count) {
  constexpr Index fixed = 300, a_node = 6, a_level = 45;
  return fixed + a_node * std::reduce(shape.begin(), shape.end()) + a_level * count;
}
/// The error of a Ritz value exceeds r†Mr where M falls short of the true inverse.
constexpr double residual_safety = 30;

bool is_dense_faster(double unknowns, double count) {
  return unknowns <= dense_unknowns + dense_unknowns_a_level * count;
}

template <class To, class From>
std::vector<To> reinterpreted(std::vector<From> from) {
  if constexpr (std::is_same_v<To, From>) {
    return from;
  } else {
    std::vector<To> to(from.size() * sizeof(From) / sizeof(To));
    std::copy_n(reinterpret_cast<const double*>(from.data()), from.size() * sizeof(From) / sizeof(double),
                reinterpret_cast<double*>(to.data()));
    return to;
  }
}

template <class Scalar>
class GridHamiltonian final : public SectorHamiltonian, public HermitianOperator<Scalar> {
 public:
  GridHamiltonian(const Setting& setting, const SectorGrid& grid)
      : SectorHamiltonian(setting, grid), setting_(setting), grid_(grid), diagonal_(potential()) {
    for (int a = 0; a < grid.axes(); ++a) add_kinetic_energy(a);
    if (grid.grids().back() && setting.region.colatitude() >= 0) odd_projector_ = grid.odd_projector().cast<Scalar>();
  }

  [[nodiscard]] Index size() const override { return grid_.size(); }

  [[nodiscard]] double work() const override { return work_ + (preconditioner_ ? preconditioner_->work() : 0); }

  void apply(const Scalar* in, Scalar* out) const override {
    for (std::size_t i = 0; i < diagonal_.size(); ++i) out[i] = diagonal_[i] * in[i];
    for (const Term& term : terms_) add_term(term, term.matrix, in, out);
  }

  [[nodiscard]] std::array<double, 2> energy(std::span<const double> state) const override {
    const auto* x = reinterpret_cast<const Scalar*>(state.data());
    Vector<Scalar> image(size());
    for (Index i = 0; i < size(); ++i) image[i] = abs(diagonal_[i]) * x[i];
    double magnitude = real_dot(size(), x, image.data());
    for (Index i = 0; i < size(); ++i) image[i] = diagonal_[i] * x[i];
    long double squares = 0;
    for (const Term& term : terms_) {
      const auto density =
          weighted_squares(state.data(), term.layout, term.matrix.rows(), setting_.parts, term.weights);
      double entries = 0;
      for (Index i = 0; i < term.matrix.rows(); ++i) entries += abs(std::real(term.matrix(i, i))) * density[i];
      if (term.gradient.size() == 0) {
        add_term(term, term.matrix, x, image.data());
        magnitude += entries;
        continue;
      }
      if (!term.remainder.isZero(0)) add_term(term, term.remainder, x, image.data());
      const double own = squared_slopes(term, x);
      squares += own;
      magnitude += sqrt(entries * own);
    }
    const double value = (static_cast<double>(squares) + real_dot(size(), x, image.data())) / real_dot(size(), x, x);
    return {value,
            setting_.noise + epsilon<double> * (4 * magnitude + 8 * setting_.kinetic_scale + abs(setting_.offset))};
  }

  void precondition(double value, Scalar* vector) const override { preconditioner_->apply(value, vector); }

  [[nodiscard]] bool needs_start(Index count) const override {
    return !is_dense_faster(static_cast<double>(size()), static_cast<double>(count));
  }

  [[nodiscard]] Eigenpairs<double> lowest(LevelRequest request) override {
    request.count = std::min(request.count, size());
    if (!needs_start(request.count)) {
      auto dense = dense_pairs(request.count);
      work_ += 5 * pow(static_cast<double>(size()), 3);
      if (dense.residuals[0] <= 3 * request.accuracy(dense.values[0])) return as_doubles(std::move(dense));
      // On a graded mesh the dense vectors are only a start.
      if (dense.residuals[0] < setting_.kinetic_scale) request.start = reinterpreted<double>(std::move(dense.vectors));
    }
    prepare_preconditioner(request);
    auto start = reinterpreted<Scalar>(std::move(request.start));
    preconditioner_->complete_start(start, request.count);
    auto pairs =
        lowest_eigenpairs<Scalar>(*this, std::move(start),
                                  {.accuracy = [&](double value) { return request.accuracy(value) / residual_safety; },
                                   .poll = [this] { setting_.control.check_interrupt(); }});
    const Index for_an_entry = work_an_entry(grid_.shape(), request.count);
    work_ +=
        static_cast<double>(pairs.applications * size()) * static_cast<double>(for_an_entry * square(setting_.parts));
    // What a vector has of the levels just beyond the block shows least in its residual.
    for (std::size_t k = 0; k < pairs.values.size(); ++k) {
      const double gap = pairs.values.back() - pairs.values[k];
      const bool is_guard = k + 2 >= pairs.values.size();
      const double crowding = is_guard ? 1 : std::clamp(preconditioner_->width() / (10 * gap), 1.0, largest_crowding);
      pairs.residuals[k] *= residual_safety * crowding;
    }
    return as_doubles(std::move(pairs));
  }

 private:
  /// `matrix` along one axis, times `weights` on the axes before it.
  struct Term {
    AxisLayout layout;
    Matrix<Scalar> matrix;
    std::vector<double> weights{};
    bool odd_m_only = false;
    /// For elements, matrix = gradientᵀ·gradient + remainder.
    Matrix<double> gradient{};
    Matrix<Scalar> remainder{};
  };

  void add_term(const Term& term, const Matrix<Scalar>& matrix, const Scalar* in, Scalar* out) const {
    if (term.weights.empty()) return apply_along_axis(matrix, term.layout, in, out, Update::add);
    Scratch<Scalar> work(size() * (term.odd_m_only ? 2 : 1));
    if (term.odd_m_only) apply_along_axis(odd_projector_, grid_.layout(grid_.axes() - 1), in, &work[size()]);
    apply_along_axis(matrix, term.layout, term.odd_m_only ? &work[size()] : in, work.data());
    const Scalar* image = work.data();
    for_each_entry(term.layout, matrix.rows(),
                   [&](Index index, Index b, Index, Index) { out[index] += term.weights[b] * image[index]; });
  }

  [[nodiscard]] double squared_slopes(const Term& term, const Scalar* state) const {
    Vector<Scalar> slopes(size() / term.gradient.cols() * term.gradient.rows());
    apply_along_axis(term.gradient, term.layout, state, slopes.data());
    if (term.weights.empty()) return real_dot(slopes.size(), slopes.data(), slopes.data());
    Vector<Scalar> weighted(slopes.size());
    for_each_entry(term.layout, term.gradient.rows(),
                   [&](Index index, Index b, Index, Index) { weighted[index] = term.weights[b] * slopes[index]; });
    return real_dot(slopes.size(), slopes.data(), weighted.data());
  }

  static Eigenpairs<double> as_doubles(Eigenpairs<Scalar> pairs) {
    return {std::move(pairs.values), reinterpreted<double>(std::move(pairs.vectors)), std::move(pairs.residuals),
            pairs.applications};
  }

  void add_kinetic_energy(int axis) {
    const Region& region = setting_.region;
    const auto& basis = grid_.basis(axis);
    const auto layout = grid_.layout(axis);
    const auto weights = grid_.kinetic(region, axis);
    if (!grid_.grids()[axis]) {
      for_each_entry(layout, 1, [&](Index index, Index b, Index, Index) {
        diagonal_[index] += weights[b] * basis.stiffness(0, 0);
      });
      return;
    }
    const bool curved = axis == region.azimuth() || (axis == region.colatitude() && axis > 0);
    const double factor = curved ? 1 : weights[0];
    const double twist = setting_.twists[axis];
    Term term{layout, factor * twisted_stiffness<Scalar>(basis, twist), curved ? weights : std::vector<double>()};
    if (basis.gradient.size() != 0) {
      term.gradient = sqrt(factor) * basis.gradient;
      term.remainder = 2 * factor * twist * momentum<Scalar>(basis, twist / 2);
      for (Index i = 0; i < basis.wall_terms.size(); ++i) term.remainder(i, i) += factor * basis.wall_terms[i];
    }
    terms_.push_back(std::move(term));
    if (grid_.is_split(axis)) {
      terms_.push_back(
          {layout, (grid_.odd_basis().stiffness - basis.stiffness).template cast<Scalar>(), weights, true});
    }
    if (axis == region.azimuth() && setting_.zeeman != 0) {
      terms_.push_back({layout, setting_.zeeman * momentum<Scalar>(basis, setting_.twists[axis])});
    }
  }

  [[nodiscard]] Eigenpairs<Scalar> dense_pairs(Index count) const {
    const Index n = size();
    Eigenpairs<Scalar> pairs{
        .values = std::vector<double>(n), .vectors = std::vector<Scalar>(n * n), .applications = n};
    std::vector<Scalar> unit(n);
    for (Index j = 0; j < n; ++j) {
      unit[j] = 1;
      apply(unit.data(), &pairs.vectors[j * n]);
      unit[j] = 0;
    }
    dense_eigenpairs(n, pairs.vectors.data(), pairs.values.data());
    pairs.residuals.assign(count, 4 * epsilon<double> * std::max(-pairs.values.front(), pairs.values.back()));
    pairs.values.resize(count);
    pairs.vectors.resize(n * count);
    pairs.vectors.shrink_to_fit();
    return pairs;
  }

  /// Scales each state by its kinetic energy to the power −1/2. Wide states have close levels and need a good model;
  /// narrow ones converge with any.
  void favour_wide_states(std::vector<double>& states) const {
    auto* first = reinterpret_cast<Scalar*>(states.data());
    for_each_vector(std::ssize(states) / (size() * setting_.parts), size(), [&](Index k) {
      Scalar* state = first + k * size();
      std::vector<Scalar> image(size());
      for (const Term& term : terms_) add_term(term, term.matrix, state, image.data());
      const double kinetic = abs(real_dot(size(), state, image.data())) / real_dot(size(), state, state);
      if (!(kinetic > 0)) return;
      const double scale = 1 / sqrt(least_kinetic_energy + kinetic / setting_.kinetic_scale);
      for (Index i = 0; i < size(); ++i) state[i] *= scale;
    });
  }

  void prepare_preconditioner(LevelRequest& request) {
    if (!preconditioner_) {
      const auto is_occupied = [&](const CriticalPoint& critical) {
        return critical.is_minimum && !isinf(critical.floor) &&
               critical.energy < setting_.offset + request.energy_range;
      };
      const bool several_wells = std::ranges::count_if(setting_.survey.critical_points, is_occupied) > 1;
      if (several_wells) favour_wide_states(request.start);
      preconditioner_.emplace(setting_, grid_, *this, request, several_wells);
    }
    preconditioner_->aim_at(request.count);
  }

  const Setting& setting_;
  const SectorGrid& grid_;
  std::vector<double> diagonal_;
  std::vector<Term> terms_;
  Matrix<Scalar> odd_projector_;
  std::optional<Preconditioner<Scalar>> preconditioner_;
  double work_ = 0;
};

}  // namespace

std::unique_ptr<SectorHamiltonian> SectorHamiltonian::create(const Setting& setting, const SectorGrid& grid) {
  if (setting.parts == 1) return std::make_unique<GridHamiltonian<double>>(setting, grid);
  return std::make_unique<GridHamiltonian<Complex>>(setting, grid);
}

double eigensolver_bytes(double unknowns, double count, int parts) {
  const double dense = is_dense_faster(unknowns, count) ? 3 * unknowns : 0;
  const double vectors = std::max(dense, vectors_per_pair * count) + 12;
  return sizeof(double) * parts * (unknowns * vectors + 27 * count * count);
}

}  // namespace ketgrid::detail::space
