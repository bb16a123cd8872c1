#include "equation/interval/mode_search.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr Index most_dense_rows = 1200;
/// A cluster has up to this many eigenvalues, which differ by this share of their distance from the shift.
constexpr std::size_t most_copies = 32;
constexpr double cluster_width = 1e-6;

/// The roughness up to which a mode is resolved, and one that is not wanted is known well enough to be passed over.
constexpr double resolved_roughness = 1e-3, passable_roughness = 3e-4;
/// Shares of a mode next to the cuts. Above the first it leaks; below the second it may be a state that needs more
/// room; above the third it belongs to a cut, however well it is resolved.
constexpr double least_leak = 1e-4, confined_state_leak = 0.3, cut_mode_leak = 0.7;

/// Weighs each node by the product of the left and right eigenvectors, which no change of the unknown u → g·u alters.
Mode assess_mode(const Domain& domain, const Collocation& collocation, Eigentriple triple, double gap) {
  constexpr double rim_share = 0.2;    // What counts as next to a cut, of its distance from the core.
  constexpr double safety_factor = 2;  // On the effect of a cut, which is of first order.
  const auto& places = collocation.row_places();
  const auto terms = collocation.pencil().magnitudes(triple.right, abs(triple.value) + gap);
  const auto weighted = collocation.pencil().weighted(triple.right);
  std::array<std::vector<double>, 2> densities{std::vector<double>(places.size()), std::vector<double>(places.size())};
  for (Index i = 0; i < std::ssize(places); ++i) {
    const double left = places[i].first < 0 ? 0 : sqrt(std::norm(triple.left(i)));
    densities[0][i] = left * terms[i];
    densities[1][i] = left * sqrt(std::norm(weighted(i, 0)));
  }
  const std::array totals{std::reduce(densities[0].begin(), densities[0].end()),
                          std::reduce(densities[1].begin(), densities[1].end())};

  Mode mode{{triple.value, triple.rounding, triple.iteration}, std::move(triple.right)};
  const auto sizes = collocation.sizes(mode.z);
  mode.z /= collocation.embedded(mode.z).norm();
  mode.roughness.resize(collocation.elements());
  for (std::size_t i = 0; i < places.size(); ++i) {
    const auto [element, x] = places[i];
    const int side = x > domain.centre ? 1 : 0;
    const double cut = side == 0 ? collocation.edges().front() : collocation.edges().back();
    if (element < 0 && x == cut && isinf(domain.ends[side].position)) {
      // The left vector at the condition u = 0 says how the eigenvalue follows a change of that value, and moving the
      // cut far off changes it by up to the slope times the reach.
      const Index last = side == 0 ? 0 : collocation.elements() - 1;
      const double slope = 2 * sizes[last].whole / (collocation.edges()[last + 1] - collocation.edges()[last]);
      const double effect = safety_factor * abs(triple.left(static_cast<Index>(i))) * slope * abs(cut - domain.centre);
      mode.sample.hidden += effect;
      mode.cut_error[side] = effect / (abs(triple.value) + gap);
    }
    if (element < 0) continue;
    const double share = std::max(densities[0][i] / totals[0], densities[1][i] / totals[1]);
    mode.roughness[element] += share;
    if (isinf(domain.ends[side].position) && abs(cut - x) < rim_share * abs(cut - domain.core[side]))
      mode.leak[side] += share;
  }
  for (std::size_t e = 0; e < sizes.size(); ++e) {
    mode.roughness[e] = sizes[e].whole > 0 ? sqrt(mode.roughness[e]) * sizes[e].tail / sizes[e].whole : 0;
    if (!isfinite(mode.roughness[e])) mode.roughness[e] = 1;
  }
  return mode;
}

/// The top of a discrete spectrum belongs to the mesh, and its real parts can be anything. `distance` is that of the
/// mode from the shift, and `window` that of the modes wanted.
bool belongs_to_mesh(double distance, double window, double roughness, bool lost_in_rounding) {
  // The top begins this many windows away. The roughness allowed there falls with the distance, down to the last.
  constexpr double top_windows = 30, first_roughness = 0.01, last_roughness = 1e-6;
  const double beyond = distance / (top_windows * window);
  return beyond > 1 && (lost_in_rounding || roughness > std::max(first_roughness / beyond, last_roughness));
}

/// B·(A − shift·B)⁻¹ on the rows where B is not zero. Its eigenvalues are 1/(E − shift).
class ShiftInverse {
 public:
  ShiftInverse(const BandPencil& pencil, Complex shift) : pencil_(pencil), factors_(pencil, shift) {
    for (Index i = 0; i < pencil.size(); ++i) {
      if (!pencil.rows()[i].b.empty()) rows_.push_back(i);
    }
  }

  [[nodiscard]] Index size() const { return std::ssize(rows_); }

  ComplexMatrix operator()(ComplexMatrix block) const {
    ComplexMatrix full = ComplexMatrix::Zero(pencil_.size(), block.cols());
    for (Index i = 0; i < size(); ++i) full.row(rows_[i]) = block.row(i);
    full = pencil_.weighted(factors_.solve(std::move(full)));
    for (Index i = 0; i < size(); ++i) block.row(i) = full.row(rows_[i]);
    return block;
  }

 private:
  const BandPencil& pencil_;
  BandPencil::Factors factors_;
  std::vector<Index> rows_;
};

/// Goes through estimates of the eigenvalues, sharpening each when its turn comes.
class ModeSearcher {
 public:
  ModeSearcher(const Domain& domain, const Collocation& collocation, const ModeRequest& request,
               const std::vector<Complex>& inverses)
      : domain_(domain), collocation_(collocation), request_(request) {
    constexpr double zero_share = 1e-14;     // Of the largest inverse. Less is rounding, and stands for E = ∞.
    constexpr double estimate_error = 1e-9;  // Relative to the distance from the shift.
    double largest = 0;
    for (const Complex inverse : inverses) largest = std::max(largest, abs(inverse));
    for (const Complex inverse : inverses) {
      if (abs(inverse) <= zero_share * largest) continue;
      estimates_.push_back({request.shift + 1.0 / inverse, estimate_error / abs(inverse)});
      distances_.push_back(1 / abs(inverse));
    }
    modes_.resize(estimates_.size());
  }

  ModeSearch take(const Control& control) {
    constexpr double work_a_row = 2000;     // Of sharpening one mode.
    constexpr double most_rounding = 0.02;  // Of an eigenvalue, relative to its distance from the shift.
    ModeSearch search{.excess = std::vector<double>(collocation_.elements()), .exhausted = true};
    auto sorted = distances_;
    std::ranges::sort(sorted);
    double window = std::max(request_.scale, sorted.empty() ? 0 : sorted[std::min(request_.wanted, sorted.size() - 1)]);
    std::size_t spurious = 0;
    bool leaked = false;
    for (const std::size_t k : ranking(estimates_, request_.near)) {
      if (search.found.size() == request_.wanted || (domain_.is_infinite() && spurious > request_.most_spurious)) {
        search.exhausted = false;
        break;
      }
      control.check_interrupt();
      const auto cluster = modes_[k].z.size() == 0 ? cluster_of(k) : std::vector<std::size_t>();
      search.cut_short = cluster.size() > most_copies;
      if (search.cut_short) break;
      if (!cluster.empty()) sharpen(cluster);
      auto& mode = modes_[k];
      search.work += work_a_row * collocation_.pencil().size();
      const double roughness = mode.worst_roughness();
      const bool lost_in_rounding = !(mode.sample.rounding < most_rounding * distances_[k]);
      if (!request_.near && belongs_to_mesh(distances_[k], window, roughness, lost_in_rounding)) continue;
      ++search.candidates;
      search.radius = std::max(search.radius, distances_[k]);
      if (lost_in_rounding && roughness < passable_roughness && !mode.leaks()) {
        search.ill_conditioned = true;
        search.exhausted = false;
        break;
      }
      const bool credible = !mode.leaks() && mode.is_resolved();
      const double leak = mode.leak[0] + mode.leak[1];
      for (std::size_t e = 0; e < search.excess.size() && leak < cut_mode_leak; ++e) {
        search.excess[e] =
            std::max(search.excess[e], mode.roughness[e] / (credible ? request_.goal : passable_roughness));
      }
      spurious = credible || rank_key(mode.sample.value, request_.near) < request_.counted_from ? 0 : spurious + 1;
      leaked = leaked || (mode.leaks() && leak < confined_state_leak);
      if (mode.leaks()) continue;
      if (credible) window = std::max(window, distances_[k]);
      if (search.found.empty()) search.spacing = gap_beyond({k}, cluster_width * distances_[k]);
      search.passed_leaks = leaked;
      search.found.push_back(std::move(mode));
    }

    return search;
  }

 private:
  /// The distance from the estimates in `cluster` to the nearest that is further than `least` from them.
  [[nodiscard]] double gap_beyond(const std::vector<std::size_t>& cluster, double least) const {
    double gap = distances_[cluster[0]] + request_.scale;
    for (std::size_t j = 0; j < estimates_.size(); ++j) {
      const double distance = abs(estimates_[j].value - estimates_[cluster[0]].value);
      if (distance > least && std::ranges::count(cluster, j) == 0) gap = std::min(gap, distance);
    }
    return gap;
  }

  /// Estimate k and those that a chain of short steps joins to it.
  [[nodiscard]] std::vector<std::size_t> cluster_of(std::size_t k) const {
    const double step = cluster_width * (distances_[k] + request_.scale);
    std::vector<std::size_t> cluster{k};
    for (std::size_t member = 0; member < cluster.size() && cluster.size() <= most_copies; ++member) {
      for (std::size_t j = 0; j < estimates_.size(); ++j) {
        const bool close = std::norm(estimates_[j].value - estimates_[cluster[member]].value) <= square(step);
        if (close && std::ranges::count(cluster, j) == 0) cluster.push_back(j);
      }
    }
    return cluster;
  }

  void sharpen(const std::vector<std::size_t>& cluster) {
    std::vector<Complex> values(cluster.size());
    for (std::size_t member = 0; member < cluster.size(); ++member) values[member] = estimates_[cluster[member]].value;
    const double gap = gap_beyond(cluster, 0);
    auto modes = modes_near(domain_, collocation_, values, gap);
    for (std::size_t member = 0; member < cluster.size(); ++member) {
      // An iteration that strays by more than one of this many parts of the gap may have ended at a neighbour.
      constexpr double gap_parts = 3;
      const double moved = abs(modes[member].sample.value - values[member]);
      if (moved > gap / gap_parts) modes[member].sample.hidden += moved;
      modes_[cluster[member]] = std::move(modes[member]);
    }
  }

  const Domain& domain_;
  const Collocation& collocation_;
  const ModeRequest& request_;
  std::vector<Sample> estimates_;
  std::vector<double> distances_;  ///< From the shift.
  std::vector<Mode> modes_;        ///< Empty until needed.
};

}  // namespace

double Mode::worst_roughness() const { return std::ranges::max(roughness); }
bool Mode::is_resolved() const { return worst_roughness() < resolved_roughness; }
bool Mode::leaks() const { return leak[0] + leak[1] > least_leak; }

std::vector<Mode> modes_near(const Domain& domain, const Collocation& collocation, std::span<const Complex> estimates,
                             double gap) {
  auto triples = polish_cluster(collocation.pencil(), estimates, gap,
                                [&](const ComplexVector& z) { return collocation.embedded(z); });
  std::vector<Mode> modes;
  for (const Complex estimate : estimates) {
    const auto nearest = std::ranges::min_element(triples, {}, [&](const auto& t) { return abs(t.value - estimate); });
    modes.push_back(assess_mode(domain, collocation, std::move(*nearest), gap));
    triples.erase(nearest);
  }
  return modes;
}

ModeSearch search_modes(const Domain& domain, const Collocation& collocation, const ModeRequest& request,
                        const Control& control) {
  // Arnoldi's method is asked for some spare eigenvalues. It needs about two vectors for each and some more, and gets
  // at most a fixed number and a few for each mode wanted.
  constexpr Index spare_values = 4, spare_vectors = 10, base_vectors = 300, vectors_a_mode = 3;
  constexpr double ritz_tolerance = 1e-8;  // Relative. Inverse iteration adds the other digits.
  // The work of m vectors, in units of m³ for the Ritz values and of size·m² for orthogonalising.
  constexpr double ritz_work = 4, orthogonalising_work = 0.3;
  constexpr double bytes_an_entry = 100;  // Several complex matrices of one shape.
  const ShiftInverse inverse(collocation.pencil(), request.shift);
  const Index size = inverse.size();
  if (size == 0) throw IllPosedError("the terms with E vanish everywhere, so there are no eigenvalues");
  BlockArnoldi arnoldi(
      [&](const ComplexVector& vector) {
        control.check_interrupt();
        return inverse(vector);
      },
      size, request.block);
  const auto cube = [](Index n) { return pow(static_cast<double>(n), 3); };
  const Index most_vectors =
      std::min<Index>(size / 2, base_vectors + vectors_a_mode * static_cast<Index>(request.wanted));
  double work = 0;
  const auto suits_arnoldi = [&](Index count) {
    return std::max(2 * count + spare_vectors, request.vectors) < size / 2 || size > most_dense_rows;
  };
  for (Index count = request.candidates + spare_values; !request.whole && suits_arnoldi(count); count += count / 2) {
    control.require_memory(bytes_an_entry * size * count, "the eigenvalue search");
    std::vector<Complex> values;
    for (const auto& pair : arnoldi.dominant(count, ritz_tolerance, most_vectors, request.vectors))
      values.push_back(pair.value);
    work += ritz_work * cube(arnoldi.dimension()) + orthogonalising_work * size * square(arnoldi.dimension());
    const bool stuck = std::ssize(values) < count;
    if (stuck && size <= most_dense_rows) break;
    auto search = ModeSearcher(domain, collocation, request, values).take(control);
    work += search.work;
    // By real part, an eigenvalue outside the disc could come first, so the disc gets a margin.
    constexpr double radius_margin = 1.1;
    const double needed = request.near ? search.radius + 2 * abs(request.shift - *request.near)
                                       : radius_margin * std::max(search.radius, request.radius);
    if (!stuck && (search.exhausted || needed * abs(values.back()) > 1)) continue;
    search.cut_short = search.cut_short || stuck;
    search.block = arnoldi.block();
    search.vectors = arnoldi.dimension();
    search.work = work;
    return search;
  }

  control.require_memory(bytes_an_entry * size * size, "the eigenvalue search");
  const auto values = general_eigen(inverse(ComplexMatrix::Identity(size, size)), false).values;
  auto search = ModeSearcher(domain, collocation, request, {values.data(), values.data() + size}).take(control);
  search.block = request.block;
  // Arnoldi's vectors, if it had any, were too few: the next search expects a third more.
  search.vectors = std::max(request.vectors, arnoldi.dimension() * 4 / 3);
  search.work += work + cube(size);
  return search;
}

}  // namespace ketgrid::detail::general
