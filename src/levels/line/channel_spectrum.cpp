#include "levels/line/channel_spectrum.hpp"

#include <algorithm>
#include <deque>
#include <numeric>

#include "basis/expansion_maps.hpp"
#include "core/threads.hpp"
#include "ketgrid/derivative.hpp"
#include "levels/line/channel_pencil.hpp"
#include "levels/line/mesh_edits.hpp"
#include "linalg/slicing.hpp"
#include "tensor/axis_apply.hpp"

namespace ketgrid::detail {
namespace {

/// Beyond those wanted, a bracket may hold one more level for so many, and a few.
constexpr std::int64_t levels_a_spare = 8, spare_channel_levels = 3;
/// Where a multiple level keeps a bracket from closing in, it stops after so many counts.
constexpr int most_bracket_counts = 12;
/// Levels that are closer than this share of their kinetic energy are one.
constexpr double degenerate_share = 1e-9;

template <class Scalar>
class BlockSpectrum final : public ChannelSpectrum {
 public:
  explicit BlockSpectrum(const ChannelRequest& request)
      : form_(request.job.channels),
        mesh_(request.mesh),
        goal_(request.goal),
        blocks_(form_->components->blocks()),
        control_(&request.control),
        tolerance_(vector_tolerance(request.job)) {
    // Bytes: the factors, and a Krylov space of so many vectors, each with its image and its weighted form.
    constexpr double krylov_vectors = 3 * 156;
    const double link =
        static_cast<double>(std::ranges::max(blocks_, {}, &std::vector<int>::size).size()) * mesh_.degree;
    request.control.require_memory(
        sizeof(Scalar) * link * (static_cast<double>(mesh_.cells.size()) + 2) *
            (link + krylov_vectors + 2.0 * static_cast<double>(request.job.states.value_or(0))),
        "the next resolution");
    const ChannelSamples samples(*form_, request.lower, request.ends, mesh_, goal_);
    if (goal_.mirror) signs_ = form_->signs_about(*goal_.mirror).value_or(signs_);
    for (std::size_t block = 0; block < blocks_.size(); ++block) {
      pencils_.emplace_back(*form_, blocks_[block], samples, mesh_, goal_.energies[1]);
      for (const int parity : goal_.mirror ? std::vector{1, -1} : std::vector{0}) add_sector(block, parity);
    }
    if (const auto* coarser = dynamic_cast<const BlockSpectrum*>(request.coarser)) inherit(*coarser);
  }

  [[nodiscard]] std::int64_t unknowns() const override {
    std::int64_t count = 0;
    for (const auto& sector : sectors_) count += sector.chain.unknowns();
    return count;
  }

  [[nodiscard]] std::int64_t count_below(double energy) const override {
    const auto [entry, fresh] = counts_.try_emplace(energy, sectors_.size());
    auto& counts = entry->second;
    if (fresh)
      for_each_sector([&](std::size_t s) {
        counts[s] = BlockChainFactors<Scalar>(sectors_[s].chain, energy, false, poll()).count_below();
      });
    return std::reduce(counts.begin(), counts.end());
  }

  std::vector<LineLevel> solve(std::int64_t first, std::int64_t end, SectorHints& /*hints*/,
                               const std::function<void()>& /*poll*/) override {
    const auto [lower, upper] = bracket(first, end);
    const auto below = first == 0 ? std::vector<Index>(sectors_.size()) : counts_.at(lower);
    std::vector<std::vector<Member>> found(sectors_.size());
    for_each_sector([&, lower = lower, upper = upper](std::size_t s) {
      found[s] = solve_sector(s, {lower, below[s]}, {upper, counts_.at(upper)[s]});
    });
    members_.clear();
    for (auto& some : found) std::ranges::move(some, std::back_inserter(members_));
    std::ranges::stable_sort(members_, {}, [](const Member& member) { return member.quotient.level.energy; });
    set_clearances(upper);
    const auto skipped = first - std::reduce(below.begin(), below.end());
    bounds_ = {lower, bound_between(skipped + end - first, upper)};
    members_.erase(members_.begin(), members_.begin() + skipped);
    members_.resize(end - first);
    std::vector<LineLevel> levels;
    for (const auto& member : members_) levels.push_back(member.quotient.level);
    pencils_.clear();
    control_ = nullptr;
    return levels;
  }

  void truncate(std::size_t size) override { members_.resize(size); }
  [[nodiscard]] std::size_t size() const override { return members_.size(); }

  [[nodiscard]] Expansion expansion(std::size_t position) const override {
    const Member& member = members_.at(position);
    const Sector& sector = sectors_[member.sector];
    const auto pieces = lay_out(mesh_.cells, goal_.mirror);
    const auto factor = std::make_shared<const Factor>(Factor{elements(pieces)});
    const Index nodes = mesh_.degree + 1, width = sector.chain.width;
    Expansion state{.components =
                        std::vector(form_->size(), Expansion{{factor}, std::vector<Complex>(pieces.size() * nodes)})};
    for (Index c = 0; c < width; ++c) {
      const int channel = blocks_[sector.block][c];
      auto* value = state.components[channel].coefficients.data();
      for (const auto& piece : pieces) {
        const double sign = goal_.mirror ? sqrt(0.5) * (piece.reflected ? sector.parity * signs_[channel] : 1) : 1;
        for (Index k = 0; k < nodes; ++k)
          *value++ =
              sign *
              member.vector((static_cast<Index>(piece.cell) * mesh_.degree + (piece.reflected ? mesh_.degree - k : k)) *
                                width +
                            c);
      }
    }
    return state;
  }

  void describe(Approximation& approximation) const override {
    const Components& components = *form_->components;
    approximation.checked &= form_->proven;
    for (std::size_t k = 0; k < members_.size(); ++k) {
      auto& level = approximation.levels[k];
      const auto& block = blocks_[sectors_[members_[k].sector].block];
      level.weights.resize(components.count);
      for (std::size_t c = 0; c < block.size(); ++c) level.weights[block[c]] = members_[k].quotient.weights[c];
      if (components.has_spin() && std::ssize(blocks_) == components.count)
        level.labels["Sz"] = components.spin[block[0]];
      // A reflection that also turns the spin is no parity.
      if (components.has_spin() && std::ranges::count(signs_, -1) > 0) level.labels.erase("parity");
    }
  }

  bool divide_cells(std::span<const Evidence> evidence, bool first_time, Mesh& mesh) const override {
    // The ratio of a cell's error to what a level is allowed that calls for it. At first a higher degree may do.
    constexpr double first_ratio = 30, later_ratio = 0.03;
    constexpr double most_layers = 6;
    // Of the length of a wave. The factors of a narrower cell would be all rounding.
    constexpr double narrowest_share = 1e-9;
    const double length =
        std::ranges::max(mesh.cells, {}, [](const Cell& cell) { return cell.forbidden ? 0 : cell.width(); }).width();
    const double kinetic = members_.back().quotient.level.kinetic;
    const double narrowest =
        narrowest_share *
        std::min(length,
                 sqrt(to_double(Sampler(form_->lower.p / form_->lower.w).exact(mesh.cells.back().lower)) / kinetic));
    const auto cells = std::exchange(mesh.cells, {});
    for (std::size_t k = 0; k < cells.size(); ++k) {
      double ratio = 0;
      for (std::size_t j = 0; j < evidence.size(); ++j)
        ratio = std::max(ratio, members_[j].quotient.cell_errors[k] /
                                    std::max(evidence[j].allowed, members_[j].quotient.level.rounding));
      const std::array at_end{k == 0 && !mesh.walled[0] && !goal_.mirror && !form_->axis.phase,
                              k + 1 == cells.size() && !mesh.walled[1] && !form_->axis.phase};
      const bool lower = cells[k].lower_edge != Edge::smooth || at_end[0],
                 upper = cells[k].upper_edge != Edge::smooth || at_end[1];
      // Toward a wall the state is as small as the cell.
      const bool clamped = (at_end[0] && !mesh.impedance[0] && cells[k].lower == 0) ||
                           (at_end[1] && !mesh.impedance[1] && cells[k].upper == 0);
      const bool divided =
          ratio > (first_time ? first_ratio : later_ratio) && (clamped || cells[k].width() > narrowest);
      const auto layers = static_cast<int>(std::clamp(log10(ratio), 1.0, most_layers));
      std::ranges::copy(divided && lower != upper ? graded_parts(cells[k], upper ? 1 : 0, layers)
                                                  : equal_parts(cells[k], divided ? 2 : 1),
                        std::back_inserter(mesh.cells));
    }
    return mesh.cells.size() > cells.size();
  }

 private:
  struct Sector {
    std::size_t block = 0;
    int parity = 0;
    BlockChain<Scalar> chain;
    Slice<Scalar> guesses{};
  };

  struct Member {
    std::size_t sector = 0;
    ChannelQuotient quotient{};
    Vector<Scalar> vector{};
  };

  /// The error of an energy is the square of that of its vector.
  static double vector_tolerance(const LineJob& job) {
    constexpr double loosest = 1e-7, tightest = 1e-12, safety = 0.01;
    return job.accurate_states ? tightest : std::clamp(safety * sqrt(job.tolerance), tightest, loosest);
  }

  [[nodiscard]] std::function<void()> poll() const {
    return [this] { control_->check_interrupt(); };
  }

  void for_each_sector(const std::function<void(std::size_t)>& task) const {
    constexpr Index least_for_threads = 300;  // Unknowns of a sector.
    const ThreadLimit threads(sectors_[0].chain.size() < least_for_threads ? 1 : 0);
    parallel_for(std::ssize(sectors_), [&](std::ptrdiff_t s) { task(s); });
  }

  void add_sector(std::size_t block, int parity) {
    auto chain = pencils_[block].chain();
    const auto& phase = form_->axis.phase;
    if (phase) {
      const auto [cosine, sine] = twist_of(*phase);
      chain.twist = to_double(cosine);
      if constexpr (std::is_same_v<Scalar, Complex>) chain.twist = Complex(to_double(cosine), to_double(sine));
    }
    for (Index c = 0; c < chain.width && !phase; ++c) {
      if (parity != 0 ? parity * signs_[blocks_[block][c]] < 0 : !mesh_.impedance[0]) chain.clamped[0].push_back(c);
      if (!mesh_.impedance[1]) chain.clamped[1].push_back(c);
    }
    sectors_.push_back({block, parity, std::move(chain)});
  }

  [[nodiscard]] Elements elements(const std::vector<PlacedCell>& pieces) const {
    Elements elements{.edges = {pieces.front().lower}, .degree = mesh_.degree};
    for (const auto& piece : pieces) elements.edges.push_back(piece.upper);
    return elements;
  }

  /// The states of the coarser mesh, at the nodes of this one.
  void inherit(const BlockSpectrum& coarser) {
    if (coarser.goal_.mirror != goal_.mirror) return;
    bounds_ = coarser.bounds_;
    const auto& nodes = space::reference_cell(space::CellRule::lobatto, mesh_.degree).rule.nodes;
    const auto& old_nodes = space::reference_cell(space::CellRule::lobatto, coarser.mesh_.degree).rule.nodes;
    std::vector<Matrix<Scalar>> states(sectors_.size());
    for (const auto& member : coarser.members_)
      sectors_[member.sector].guesses.values.push_back(to_double(member.quotient.level.energy));
    for (std::size_t s = 0; s < sectors_.size(); ++s) {
      auto& [block, parity, chain, guesses] = sectors_[s];
      guesses.vectors = Matrix<Scalar>::Zero(chain.size(), std::ssize(guesses.values));
      states[s].resize(coarser.sectors_[s].chain.size(), guesses.vectors.cols());
      for (Index column = 0; const auto& member : coarser.members_) {
        if (member.sector == s) states[s].col(column++) = member.vector;
      }
    }
    const auto& old_cells = coarser.mesh_.cells;
    for (Index k = 0; k < std::ssize(mesh_.cells); ++k) {
      const Cell& cell = mesh_.cells[k];
      const auto old = std::ranges::lower_bound(old_cells, cell.upper, {}, &Cell::upper);
      // A mesh that was designed anew starts afresh.
      if (old == old_cells.end() || old->lower > cell.lower) {
        for (auto& sector : sectors_) sector.guesses = {};
        return;
      }
      const Vector<double> places =
          (2 * to_double(cell.lower - old->lower) + (nodes.array() + 1) * cell.width()) / old->width() - 1;
      const Matrix<double> lagrange = polynomial_interpolation(old_nodes, places);
      for (std::size_t s = 0; s < sectors_.size(); ++s) {
        const Index width = sectors_[s].chain.width;
        if (states[s].cols() == 0) continue;
        const Matrix<Scalar> part =
            states[s].middleRows((old - old_cells.begin()) * coarser.mesh_.degree * width, old_nodes.size() * width);
        Matrix<Scalar> image(nodes.size() * width, part.cols());
        apply_along_axis(lagrange, {width, part.cols()}, part.data(), image.data());
        sectors_[s].guesses.vectors.middleRows(k * mesh_.degree * width, image.rows()) = image;
      }
    }
    for (auto& [block, parity, chain, guesses] : sectors_) {
      for (const int side : {0, 1}) {
        for (const Index c : chain.clamped[side])
          guesses.vectors.row(side * (chain.size() - chain.width) + c).setZero();
      }
    }
  }

  /// Two energies with no more than `first` levels below the one, at least `end` below the other, and few to spare.
  [[nodiscard]] std::pair<double, double> bracket(std::int64_t first, std::int64_t end) const {
    constexpr double least_step = 1e-6, step_growth = 4;  // The first is relative.
    auto [lower, upper] = bounds_.value_or(goal_.energies);
    const double width = std::max({upper - lower, least_step * abs(upper), std::numeric_limits<double>::min()});
    lower = std::min(lower, upper - width);
    for (double step = least_step * width; count_below(upper) < end; step *= step_growth) upper += step;
    for (double step = width / step_growth; first > 0 && count_below(lower) > first; step *= step_growth) lower -= step;
    const auto spare = spare_channel_levels + (end - first) / levels_a_spare;
    // `outer` has a count beyond the target, and `inner` one short of it.
    const auto close_in = [&](double outer, double inner, std::int64_t inner_count, std::int64_t target,
                              int direction) {
      for (int counts = 0; counts < most_bracket_counts && direction * (count_below(outer) - target) > spare;
           ++counts) {
        constexpr double least_share = 0.1;
        const double wanted = static_cast<double>(target - inner_count) + direction * static_cast<double>(spare) / 2;
        const double trial = std::lerp(
            inner, outer,
            std::clamp(wanted / static_cast<double>(count_below(outer) - inner_count), least_share, 1 - least_share));
        if (direction * (count_below(trial) - target) >= 0) {
          outer = trial;
        } else {
          std::tie(inner, inner_count) = std::pair(trial, count_below(trial));
        }
      }
      return outer;
    };
    upper = close_in(upper, lower, first == 0 ? 0 : count_below(lower), end, 1);
    return {first == 0 ? lower : close_in(lower, upper, count_below(upper), first, -1), upper};
  }

  [[nodiscard]] std::vector<Member> solve_sector(std::size_t s, CountedEnergy lower, CountedEnergy upper) {
    // The error of second order that the rounding of the factors leaves is doubled, and doubled again for safety.
    constexpr double second_order_factor = 4;
    Sector& sector = sectors_[s];
    std::vector<Member> members;
    for (auto& slice :
         eigenpairs_between(sector.chain, lower, upper, {tolerance_, std::exchange(sector.guesses, {}), poll()})) {
      const double shift = slice.values[slice.values.size() / 2];
      auto quotients = pencils_[sector.block].finish(slice.vectors, shift);
      const double iteration = std::ranges::max(slice.errors);
      for (std::size_t k = 0; k < quotients.size(); ++k) {
        auto& level = quotients[k].level;
        const double moved = abs(to_double(level.energy) - slice.values[k]);
        level.parity = sector.parity;
        level.iteration_error =
            iteration +
            moved * std::min(second_order_factor * moved / (level.kinetic / static_cast<double>(upper.below)), 1.0);
        if (goal_.mirror) level.at_ends.fill({level.at_ends[1][0] / 2, level.at_ends[1][1] / 2});
        members.push_back({s, std::move(quotients[k]), slice.vectors.col(static_cast<Index>(k))});
      }
    }
    return members;
  }

  [[nodiscard]] double gap_after(std::size_t k, std::size_t other) const {
    const auto &level = members_[k].quotient.level, &next = members_[other].quotient.level;
    const double gap = abs(to_double(next.energy - level.energy));
    return gap > degenerate_share * level.kinetic + level.rounding + next.rounding ? gap : 0;
  }

  /// In the first gap from this level down to the one before, or after it.
  [[nodiscard]] double bound_between(std::size_t next, double upper) const {
    while (next < members_.size() && gap_after(next - 1, next) == 0) ++next;
    return next == members_.size()
               ? upper
               : to_double(members_[next - 1].quotient.level.energy + members_[next].quotient.level.energy) / 2;
  }

  void set_clearances(double upper) {
    for (std::size_t k = 0; k < members_.size(); ++k) {
      auto& level = members_[k].quotient.level;
      level.clearance = std::max(upper - to_double(level.energy), 0.0);
      for (const int direction : {-1, 1}) {
        auto other = k + direction;
        while (other < members_.size() && gap_after(k, other) == 0) other += direction;
        if (other < members_.size()) level.clearance = std::min(level.clearance, gap_after(k, other));
      }
    }
  }

  std::shared_ptr<const ChannelForm> form_;
  Mesh mesh_;
  MeshGoal goal_;
  std::vector<std::vector<int>> blocks_;
  const Control* control_;  ///< This and the pencils last until the levels are found.
  std::deque<ChannelPencil<Scalar>> pencils_;
  double tolerance_;
  std::vector<int> signs_;
  std::vector<Sector> sectors_;
  mutable std::map<double, std::vector<Index>> counts_;  ///< For each sector.
  std::optional<std::array<double, 2>> bounds_;          ///< Of the levels wanted, as last found.
  std::vector<Member> members_;
};

}  // namespace

std::shared_ptr<ChannelSpectrum> channel_spectrum(const ChannelRequest& request) {
  const ChannelForm& form = *request.job.channels;
  const auto is_real = [](const ChannelForm::Sheet& sheet) { return sheet.strength.imag().isZero(0); };
  const bool real = std::ranges::all_of(form.sides, &MatrixFormula::is_real) &&
                    std::ranges::all_of(form.sheets, is_real) && twist_of(form.axis.phase.value_or(0))[1] == 0;
  if (real) return std::make_shared<BlockSpectrum<double>>(request);
  return std::make_shared<BlockSpectrum<Complex>>(request);
}

}  // namespace ketgrid::detail
