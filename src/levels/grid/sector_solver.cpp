#include "levels/grid/sector_solver.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>
#include <type_traits>
#include <utility>

#include "core/scratch.hpp"
#include "formula/deltas.hpp"
#include "linalg/davidson.hpp"
#include "linalg/dense_pairs.hpp"
#include "linalg/tall_block.hpp"
#include "operator/grid_operator.hpp"
#include "operator/potential_samples.hpp"
#include "operator/sector_operator.hpp"
#include "operator/sector_preconditioner.hpp"

namespace ketgrid::detail::space {
namespace {

/// A dense solver is quicker than LOBPCG up to so many unknowns, and so many more for each level.
constexpr double dense_unknowns = 20;
constexpr double dense_unknowns_a_level = 6;
/// The error of a level is at most this many times larger for lying close to the end of its block.
constexpr double largest_crowding = 1e3;

/// Floating-point operations for one entry of one vector in one iteration: of the vector operations, of the products
/// along the axes in H and the preconditioner, and of the Rayleigh–Ritz step.
Index work_an_entry(const std::vector<Index>& shape, Index further_terms, Index count) {
  constexpr Index fixed = 300, a_node = 6, a_level = 45;
  return fixed + (a_node + further_terms) * std::reduce(shape.begin(), shape.end()) + a_level * count;
}

/// In units of the kinetic energy: of the levels of the Hermitian part, which only guide the search.
constexpr double guide_accuracy = 1e-2;
/// The error of a Ritz value exceeds r†Mr where M falls short of the true inverse.
constexpr double residual_safety = 30;
/// In units of ε times the size of its terms: the rounding of an energy.
constexpr double energy_rounding = 4;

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

/// The Hermitian part of a sector's operator.
template <class Scalar>
class HermitianSolver : public SectorSolver, public LinearOperator<Scalar> {
 public:
  HermitianSolver(const Setting& setting, const SectorSpace& grid)
      : SectorSolver(setting, grid), setting_(setting), grid_(grid), operator_(setting, grid, potentials()) {}

  [[nodiscard]] Index size() const override { return grid_.size(); }

  [[nodiscard]] double work() const override { return work_ + (preconditioner_ ? preconditioner_->work() : 0); }

  void apply(const Scalar* in, Scalar* out) const override { operator_.apply(in, out); }

  [[nodiscard]] std::pair<Complex, double> energy(std::span<const double> state) const override {
    // In units of ε times the kinetic energy: what rounding leaves however small those terms are.
    constexpr double least_rounding = 8;
    const auto [value, magnitude] = operator_.quotient(reinterpret_cast<const Scalar*>(state.data()));
    return {value, setting_.noise + epsilon<double> * (energy_rounding * magnitude +
                                                       least_rounding * setting_.kinetic_scale + abs(setting_.offset))};
  }

  void precondition(double value, Scalar* vector) const override { preconditioner_->apply(value, vector); }

  [[nodiscard]] bool needs_start(Index count) const override {
    return !is_dense_faster(static_cast<double>(size()), static_cast<double>(count));
  }

  [[nodiscard]] Eigenpairs<double> lowest(LevelRequest request) override {
    request.count = std::min(request.count, size());
    if (!needs_start(request.count)) {
      // It takes so many times n³ operations, and is accepted up to so many times the error asked for.
      constexpr double work_a_cube = 5, slack = 3;
      auto dense = dense_pairs(request.count);
      work_ += work_a_cube * pow(static_cast<double>(size()), 3);
      if (dense.residuals[0] <= slack * request.accuracy(dense.values[0])) return concluded(std::move(dense));
      // On a graded mesh the dense vectors are only a start.
      if (dense.residuals[0] < setting_.kinetic_scale) request.start = reinterpreted<double>(std::move(dense.vectors));
    }
    prepare_preconditioner(request);
    auto start = reinterpreted<Scalar>(std::move(request.start));
    preconditioner_->complete_start(start, request.count);
    const double safety = safety_for(request);
    auto pairs = lowest_eigenpairs<Scalar>(*this, std::move(start),
                                           {.accuracy = [&](double value) { return request.accuracy(value) / safety; },
                                            .poll = [this] { setting_.control.check_interrupt(); }});
    count_work(pairs.applications, request.count);
    // What a vector has of the levels just beyond the block shows least in its residual. That counts where the gap is
    // below one part in so many of the preconditioner's width, except for the guard vectors at the end.
    constexpr double width_parts = 10;
    constexpr std::size_t guards = 2;
    for (std::size_t k = 0; k < pairs.values.size(); ++k) {
      const double gap = pairs.values.back() - pairs.values[k];
      const bool is_guard = k + guards >= pairs.values.size();
      const double crowding =
          is_guard ? 1 : std::clamp(preconditioner_->width() / (width_parts * gap), 1.0, largest_crowding);
      pairs.residuals[k] *= safety * crowding;
    }
    return concluded(std::move(pairs));
  }

 protected:
  static Eigenpairs<double> as_doubles(Eigenpairs<Scalar> pairs) {
    return {std::move(pairs.values),    reinterpreted<double>(std::move(pairs.vectors)),
            std::move(pairs.residuals), pairs.applications,
            std::move(pairs.imaginary), std::move(pairs.conditions)};
  }

  /// The preconditioner takes a state at rest in a vector potential for one of the energy 2c·A².
  static double safety_for(const LevelRequest& request) { return residual_safety * (1 + request.field_strength / 2); }

  void count_work(Index applications, Index count) {
    const Index for_an_entry = work_an_entry(grid_[0].shape(), operator_.further_terms(), count);
    work_ += static_cast<double>(applications * size()) * static_cast<double>(for_an_entry * square(setting_.parts));
  }

  void prepare_preconditioner(LevelRequest& request) {
    if (!preconditioner_)
      preconditioner_.emplace(setting_, grid_, operator_, potentials(), request.start, request.energy_range);
    preconditioner_->aim_at(request.count);
  }

  const Setting& setting_;
  const SectorSpace& grid_;

 private:
  Eigenpairs<double> concluded(Eigenpairs<Scalar> pairs) {
    floor_ = pairs.values[0] - pairs.residuals[0];
    return as_doubles(std::move(pairs));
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
    pairs.residuals.assign(count,
                           energy_rounding * epsilon<double> * std::max(-pairs.values.front(), pairs.values.back()));
    pairs.values.resize(count);
    pairs.vectors.resize(n * count);
    pairs.vectors.shrink_to_fit();
    return pairs;
  }

  SectorOperator<Scalar> operator_;
  std::optional<SectorPreconditioner<Scalar>> preconditioner_;
  double work_ = 0;
};

/// H + iΓ, from the levels of H.
class LossySolver final : public HermitianSolver<Complex> {
 public:
  LossySolver(const Setting& setting, const SectorSpace& grid, const Form& loss)
      : HermitianSolver(setting, grid),
        loss_(assemble<Complex>(loss, grid[0], grid[0].sample(without_deltas(loss.potential), {}))) {}

  [[nodiscard]] bool needs_start(Index /*count*/) const override { return true; }

  [[nodiscard]] std::pair<Complex, double> energy(std::span<const double> state) const override {
    const auto [real, rounding] = HermitianSolver::energy(state);
    const auto [imaginary, magnitude] = loss_.quotient(reinterpret_cast<const Complex*>(state.data()));
    return {real + Complex(0, imaginary), rounding + energy_rounding * epsilon<double> * magnitude};
  }

  [[nodiscard]] Eigenpairs<double> lowest(LevelRequest request) override {
    const Index count = request.count = std::min(request.count, size());
    prepare_preconditioner(request);
    const double scale = setting_.kinetic_scale + request.energy_range;
    LevelRequest guide = request;
    // Γ may reorder the levels, so the guide has more: by one part in so many, and a few.
    constexpr Index spare_parts = 2, spare_levels = 2;
    guide.count = std::max(count + count / spare_parts + spare_levels, std::ssize(request.start) / (2 * size()));
    guide.accuracy = [&](double) { return guide_accuracy * setting_.kinetic_scale; };
    auto start = HermitianSolver::lowest(guide).vectors;
    start.insert(start.begin(), request.start.begin(), request.start.end());
    const double safety = safety_for(request) * scale;
    auto pairs =
        leftmost_eigenpairs(Whole(*this), reinterpreted<Complex>(std::move(start)), count,
                            {.accuracy = [&](double value) { return square(request.accuracy(value)) / safety; },
                             .poll = [this] { setting_.control.check_interrupt(); }});
    count_work(2 * pairs.applications, 2 * count);
    for (double& residual : pairs.residuals) residual = sqrt(safety * residual);
    return as_doubles(std::move(pairs));
  }

 private:
  struct Whole final : LinearOperator<Complex> {
    explicit Whole(const LossySolver& solver) : solver(solver) {}
    [[nodiscard]] Index size() const override { return solver.size(); }
    void apply(const Complex* in, Complex* out) const override {
      Scratch<Complex> lost(size());
      solver.loss_.apply(in, lost.data());
      solver.apply(in, out);
      for (Index i = 0; i < size(); ++i) out[i] += Complex(-lost[i].imag(), lost[i].real());
    }
    void precondition(double value, Complex* vector) const override { solver.precondition(value, vector); }

    const LossySolver& solver;
  };

  GridOperator<Complex> loss_;
};

}  // namespace

SectorSolver::SectorSolver(const Setting& setting, const SectorSpace& space) {
  for (int c = 0; c < space.components(); ++c) {
    potentials_.push_back(sample_potential(setting.component(c), space[c]));
    kinetic_diagonals_.push_back(space[c].kinetic_diagonal());
  }
}

std::unique_ptr<SectorSolver> SectorSolver::create(const Setting& setting, const SectorSpace& space) {
  if (setting.loss) return std::make_unique<LossySolver>(setting, space, *setting.loss);
  if (setting.parts == 1) return std::make_unique<HermitianSolver<double>>(setting, space);
  return std::make_unique<HermitianSolver<Complex>>(setting, space);
}

double eigensolver_bytes(const Setting& setting, double unknowns, double count) {
  // Davidson's method holds about twice the vectors.
  constexpr double davidson_ratio = 2, davidson_spare = 4;
  // Matrices of the dense solver, vectors beside the block, and count × count matrices of the Rayleigh–Ritz step.
  constexpr double dense_matrices = 3, other_vectors = 12, small_matrices = 27;
  if (setting.loss) count = davidson_ratio * count + davidson_spare;
  const double dense = is_dense_faster(unknowns, count) ? dense_matrices * unknowns : 0;
  const double vectors = std::max(dense, vectors_per_pair * count) + other_vectors;
  return sizeof(double) * setting.parts * (unknowns * vectors + small_matrices * count * count);
}

}  // namespace ketgrid::detail::space
