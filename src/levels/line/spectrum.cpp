#include "levels/line/spectrum.hpp"

#include <algorithm>
#include <utility>

#include "levels/line/quotient.hpp"

namespace ketgrid::detail {
namespace {

/// A closed chain starts with its widest cell, whose spring is the one that is not kept apart.
std::vector<Cell> in_chain_order(std::vector<Cell> cells, bool closed) {
  if (closed) std::rotate(cells.begin(), std::ranges::max_element(cells, {}, &Cell::width), cells.end());
  return cells;
}

template <class Real>
ChainEnds<Real> chain_ends(const Sector& sector) {
  ChainEnds<Real> ends;
  if (sector.impedance[0]) ends.left = static_cast<Real>(*sector.impedance[0]);
  if (sector.impedance[1]) ends.right = static_cast<Real>(*sector.impedance[1]);
  if (sector.twist) ends.twist = {static_cast<Real>((*sector.twist)[0]), static_cast<Real>((*sector.twist)[1])};
  return ends;
}

/// The levels of the even and of the odd sector that cover levels first … end − 1. The two alternate, beginning with
/// an even one; on a ring they come in pairs of either order, after one lone even level if it is periodic.
std::array<std::array<std::int64_t, 2>, 2> parity_windows(std::int64_t first, std::int64_t end,
                                                          const std::optional<Quad>& phase) {
  if (!phase) return {{{(first + 1) / 2, (end + 1) / 2}, {first / 2, end / 2}}};
  if (twist_of(*phase)[0] < 0) return {{{first / 2, (end + 1) / 2}, {first / 2, (end + 1) / 2}}};
  return {{{(first + 1) / 2, end / 2 + 1}, {std::max<std::int64_t>(first - 1, 0) / 2, end / 2}}};
}

}  // namespace

template <class Real>
LineSpectrum<Real>::LineSpectrum(const Coefficients& coefficients, const Mesh& mesh, const MeshGoal& goal,
                                 const std::optional<Quad>& phase, const std::function<void()>& poll)
    : mirror_(goal.mirror),
      phase_(phase),
      pencil_(coefficients, mesh, in_chain_order(mesh.cells, phase && !mirror_), goal.energies[1], poll),
      sectors_(make_sectors(mesh, mirror_.has_value(), phase)) {
  for (const auto& sector : sectors_) ends_.push_back(chain_ends<Real>(sector));
}

template <class Real>
std::int64_t LineSpectrum<Real>::unknowns() const {
  std::int64_t count = 0;
  for (const auto& ends : ends_) count += chain_unknowns(pencil_.chain(), ends);
  return count;
}

template <class Real>
std::int64_t LineSpectrum<Real>::count_below(double energy) const {
  std::int64_t count = 0;
  for (const auto& ends : ends_) count += detail::count_below(pencil_.chain(), ends, Real(energy));
  return count;
}

template <class Real>
auto LineSpectrum<Real>::solve_sector(std::size_t sector, std::int64_t first, std::int64_t end, ChainHints& hints,
                                      const std::function<void()>& poll) const -> std::vector<Member> {
  const auto& ends = ends_[sector];
  std::vector<Quotient<Real>> quotients(std::max<std::int64_t>(end - first, 0));
  const auto take_quotients = [&](std::int64_t index, std::span<const Real> values, std::span<const Real> block) {
    LaneArray<Real> estimates{};
    std::ranges::copy(values, estimates.begin());
    std::copy_n(rayleigh_quotients(pencil_, ends, block, estimates).begin(), values.size(), &quotients[index - first]);
  };
  const auto levels = find_chain_levels<Real>(pencil_.chain(), ends, first, end, hints, take_quotients, poll);
  std::vector<Member> members;
  members.reserve(levels.size());
  for (auto index = first; index < end; ++index) {
    const auto& [value, error, cluster, span, shot] = levels[index - first];
    const auto& quotient = quotients[index - first];
    // Within a cluster the vectors are mixed by the rounding that the quotient has just undone.
    const double mixing = to_double(std::min(abs(quotient.energy - value), span[1] - span[0]));
    members.push_back(
        {sector,
         cluster,
         index,
         {quotient.energy, quotient.rounding + mixing, error, quotient.kinetic, to_double(cluster.clearance),
          quotient.at_ends, sectors_[sector].parity, quotient.in_top_modes}});
  }
  return members;
}

template <class Real>
std::vector<LineLevel> LineSpectrum<Real>::solve(std::int64_t first, std::int64_t end, SectorHints& hints,
                                                 const std::function<void()>& poll) {
  if (!mirror_) {
    members_ = solve_sector(0, first, end, hints[0], poll);
  } else {
    const auto [even, odd] = parity_windows(first, end, phase_);
    const auto evens = solve_sector(0, even[0], even[1], hints[0], poll);
    const auto odds = solve_sector(1, odd[0], odd[1], hints[1], poll);
    members_.resize(evens.size() + odds.size());
    std::ranges::merge(odds, evens, members_.begin(), [&](const Member& a, const Member& b) {
      const double margin = (a.level.rounding + b.level.rounding) * b.level.parity;
      if (phase_) return a.level.energy + margin < b.level.energy;
      return std::pair(a.index, a.sector) < std::pair(b.index, b.sector);
    });
    members_.erase(members_.begin(), members_.begin() + (first - even[0] - odd[0]));
    members_.resize(end - first);
  }
  std::vector<LineLevel> levels;
  levels.reserve(members_.size());
  for (const auto& member : members_) {
    auto level = member.level;
    if (mirror_) level.at_ends.fill({level.at_ends[1][0] / 2, level.at_ends[1][1] / 2});
    // Rounding must not put two nearly equal levels out of order.
    if (!levels.empty()) level.energy = std::max(level.energy, levels.back().energy);
    levels.push_back(level);
  }
  return levels;
}

template <class Real>
std::vector<Real> LineSpectrum<Real>::vector_of(const Member& member) const {
  const std::lock_guard lock(mutex_);
  if (cached_first_[member.sector] != member.cluster.first) {
    const int extra_steps = member.cluster.size == 1 ? 1 : 2;
    cached_vectors_[member.sector] =
        cluster_vectors(pencil_.chain(), ends_[member.sector], member.cluster, extra_steps);
    cached_first_[member.sector] = member.cluster.first;
  }
  return cached_vectors_[member.sector].vectors[member.index - member.cluster.first];
}

template <class Real>
Expansion LineSpectrum<Real>::expansion(std::size_t position) const {
  const auto& member = members_.at(position);
  const auto vector = vector_of(member);
  const auto pieces = lay_out(pencil_.cells(), mirror_);
  const bool complex = ends_[member.sector].parts() == 2;
  const auto twist = twist_of(phase_.value_or(0));

  Expansion expansion;
  for (const auto& piece : pieces) {
    const Real* entries = &vector[piece.cell * link_stride(pencil_.chain().modes)];
    const auto real = pencil_.nodal_values(piece.cell, entries);
    const auto imaginary = complex ? pencil_.nodal_values(piece.cell, entries + vector.size() / 2) : real;
    Complex factor = mirror_ ? sqrt(0.5) * (piece.reflected ? member.level.parity : 1) : 1;
    if (piece.wrapped) factor = {to_double(twist[0]), -to_double(twist[1])};
    for (std::size_t k = 0; k < real.size(); ++k) {
      const std::size_t node = piece.reflected ? real.size() - 1 - k : k;
      expansion.coefficients.push_back(factor *
                                       Complex(to_double(real[node]), complex ? to_double(imaginary[node]) : 0));
    }
  }
  const std::lock_guard lock(mutex_);
  if (!factor_) {
    Elements elements{.edges = {pieces.front().lower}, .degree = pencil_.degree()};
    for (const auto& piece : pieces) elements.edges.push_back(piece.upper);
    factor_ = std::make_shared<const Factor>(Factor{.family = std::move(elements)});
  }
  expansion.factors = {factor_};
  return expansion;
}

template class LineSpectrum<double>;
template class LineSpectrum<Quad>;

}  // namespace ketgrid::detail
