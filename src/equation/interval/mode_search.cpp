#include "equation/interval/mode_search.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/krylov.hpp"

namespace ketgrid::detail::general {
namespace {

constexpr Index most_dense_rows = 1200;
constexpr std::size_t most_copies = 32;

/// The roughness up to which a mode that is not wanted is known well enough to be passed over.
constexpr double passable_roughness = 3e-4;

/// Weighs each node by the product of the left and right eigenvectors, which no change of the unknown u → g·u alters.
Mode assess_mode(const Domain& domain, const Collocation& collocation, Eigentriple triple, double gap) {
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
      const double effect = 2 * abs(triple.left(static_cast<Index>(i))) * slope * abs(cut - domain.centre);
      mode.sample.hidden += effect;
      mode.pressure[side] = effect / (abs(triple.value) + gap);
    }
    if (element < 0) continue;
    const double share = std::max(densities[0][i] / totals[0], densities[1][i] / totals[1]);
    mode.roughness[element] += share;
    if (isinf(domain.ends[side].position) && abs(cut - x) < 0.2 * abs(cut - domain.core[side]))
      mode.leak[side] += share;
  }
  for (std::size_t e = 0; e < sizes.size(); ++e) {
    mode.roughness[e] = sizes[e].whole > 0 ? sqrt(mode.roughness[e]) * sizes[e].tail / sizes[e].whole : 0;
    if (!isfinite(mode.roughness[e])) mode.roughness[e] = 1;
  }
  return mode;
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
    double largest = 0;
    for (const Complex inverse : inverses) largest = std::max(largest, abs(inverse));
    for (const Complex inverse : inverses) {
      if (abs(inverse) <= 1e-14 * largest) continue;
      estimates_.push_back({request.shift + 1.0 / inverse, 1e-9 / abs(inverse)});
      distances_.push_back(1 / abs(inverse));
    }
    modes_.resize(estimates_.size());
  }

  ModeSearch take(const Control& control) {
    ModeSearch search{.excess = std::vector<double>(collocation_.elements()), .exhausted = true};
    auto sorted = distances_;
    std::ranges::sort(sorted);
    double window = std::max(request_.scale, sorted.empty() ? 0 : sorted[std::min(request_.wanted, sorted.size() - 1)]);
    std::size_t idle = 0;
    bool leaked = false;
    for (const std::size_t k : ranking(estimates_, request_.near)) {
      if (search.found.size() == request_.wanted || (domain_.is_infinite() && idle > request_.patience)) {
        search.exhausted = false;
        break;
      }
      control.check_interrupt();
      const auto cluster = modes_[k].z.size() == 0 ? cluster_of(k) : std::vector<std::size_t>();
      search.cut_short = cluster.size() > most_copies;
      if (search.cut_short) break;
      if (!cluster.empty()) sharpen(cluster);
      auto& mode = modes_[k];
      search.work += 2000.0 * collocation_.pencil().size();
      const double roughness = mode.worst_roughness();
      const bool meaningless = !(mode.sample.rounding < 0.02 * distances_[k]);
      // The top of a discrete spectrum belongs to the mesh, and its real parts can be anything.
      const double beyond = distances_[k] / (30 * window);
      if (!request_.near && beyond > 1 && (meaningless || roughness > std::max(0.01 / beyond, 1e-6))) continue;
      ++search.candidates;
      search.radius = std::max(search.radius, distances_[k]);
      if (meaningless && roughness < passable_roughness && !mode.leaks()) {
        search.ill_conditioned = true;
        search.exhausted = false;
        break;
      }
      const bool credible = !mode.leaks() && mode.is_resolved();
      // A mode that lives at a cut belongs to the cut, however well it is resolved.
      const double leak = mode.leak[0] + mode.leak[1];
      for (std::size_t e = 0; e < search.excess.size() && leak < 0.7; ++e) {
        search.excess[e] =
            std::max(search.excess[e], mode.roughness[e] / (credible ? request_.goal : passable_roughness));
      }
      idle = credible || rank_key(mode.sample.value, request_.near) < request_.horizon ? 0 : idle + 1;
      leaked = leaked || (mode.leaks() && leak < 0.3);
      if (mode.leaks()) continue;
      if (credible) window = std::max(window, distances_[k]);
      if (search.found.empty()) search.spacing = gap_beyond({k}, 1e-6 * distances_[k]);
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
    const double step = 1e-6 * (distances_[k] + request_.scale);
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
      // An iteration that strays this far may have ended at a neighbour.
      const double moved = abs(modes[member].sample.value - values[member]);
      if (moved > gap / 3) modes[member].sample.hidden += moved;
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
  const ShiftInverse inverse(collocation.pencil(), request.shift);
  const Index size = inverse.size();
  if (size == 0) throw IllPosedError("the terms with E vanish everywhere, so there are no eigenvalues");
  BlockArnoldi arnoldi([&](const ComplexVector& vector) { return inverse(vector); }, size, request.block);
  const auto cube = [](Index n) { return pow(static_cast<double>(n), 3); };
  const Index most_vectors = std::min<Index>(size / 2, 300 + 3 * static_cast<Index>(request.wanted));
  double work = 0;
  for (Index count = request.candidates + 4;
       !request.whole && (std::max(2 * count + 10, request.vectors) < size / 2 || size > most_dense_rows);
       count += count / 2) {
    control.require_memory(100.0 * size * count, "the eigenvalue search");
    std::vector<Complex> values;
    for (const auto& pair : arnoldi.dominant(count, 1e-8, most_vectors, request.vectors)) values.push_back(pair.value);
    work += 4 * cube(arnoldi.dimension()) + 0.3 * size * square(arnoldi.dimension());
    const bool stuck = std::ssize(values) < count;
    if (stuck && size <= most_dense_rows) break;
    auto search = ModeSearcher(domain, collocation, request, values).take(control);
    work += search.work;
    // By real part, an eigenvalue outside the disc could come first, so the disc gets a margin.
    const double needed = request.near ? search.radius + 2 * abs(request.shift - *request.near)
                                       : 1.1 * std::max(search.radius, request.radius);
    if (!stuck && (search.exhausted || needed * abs(values.back()) > 1)) continue;
    search.cut_short = search.cut_short || stuck;
    search.block = arnoldi.block();
    search.vectors = arnoldi.dimension();
    search.work = work;
    return search;
  }

  control.require_memory(100.0 * size * size, "the eigenvalue search");
  const auto values = general_eigen(inverse(ComplexMatrix::Identity(size, size)), false).values;
  auto search = ModeSearcher(domain, collocation, request, {values.data(), values.data() + size}).take(control);
  search.block = request.block;
  search.vectors = std::max(request.vectors, arnoldi.dimension() * 4 / 3);
  search.work += work + cube(size);
  return search;
}

}  // namespace ketgrid::detail::general
