#include "levels/grid/spectrum.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "core/threads.hpp"
#include "levels/grid/vector_potential.hpp"
#include "refine/ranking.hpp"

namespace ketgrid::detail::space {
namespace {

/// In units of the kinetic energy: how high the levels are taken to lie before any is known.
constexpr double first_guess_of_cut = 2;
/// In the same units: a wider range of levels is not felt by those near the cut.
constexpr double widest_local_range = 30;
/// A block ends this share of the range of the levels above the cut, or this share of the way to the ceiling.
constexpr double clearance_of_range = 0.01;
constexpr double clearance_of_ceiling = 0.1;
/// Levels within this share of the local range above the cut are solved as accurately as those below it.
constexpr double accurate_margin = 1e-3;
/// A block grows by one part in so many, or by fewer once it is past the cut. It never exceeds the levels wanted by
/// more than `most_spare_levels`, which is what a multiplet or a continuum at the cut may take.
constexpr Index growth_parts = 3;
constexpr Index late_growth_parts = 12;
constexpr Index least_block_growth = 2;
constexpr double most_spare_levels = 40;
constexpr int most_growth_rounds = 200;
/// A sector is left on its old grid if its lowest level lies above the cut by so many times its errors.
constexpr double clear_indicators = 10;
constexpr double clear_residuals = 3;
constexpr std::size_t most_sectors = 4000;

/// The least and the most that a component adds to the m of its sector.
std::pair<int, int> windings(const Setting& setting) {
  std::pair range{0, 0};
  for (const auto& component : setting.components)
    range = {std::min(range.first, component.winding), std::max(range.second, component.winding)};
  return range;
}

/// The energy of a cut, or a guess at it before any level is known.
double energy_of_cut(const Setting& setting, double cut) {
  return setting.offset + (isfinite(cut) ? cut : first_guess_of_cut * setting.kinetic_scale);
}

/// The largest distance from the z axis at which a level below `energy` can circle in a magnetic field.
double outermost_well(const Setting& setting, double energy) {
  const Region& region = setting.region;
  double radius = 0;
  for (const auto& critical : setting.survey.critical_points) {
    if (!critical.is_minimum || !(critical.value + abs(setting.zeeman) < energy || isinf(critical.floor))) continue;
    radius = std::max(radius, sqrt(region.metric(critical.position, region.azimuth())));
  }
  const auto& wall = setting.model.axes[0].right;
  return wall && wall->b != 0 ? region.end(0, 1) : radius;
}

}  // namespace

Spectrum::Spectrum(const Setting& setting, const std::array<int, most_axes>& mirrored, double count, double ceiling)
    : setting_(setting), root_{mirrored, 0}, count_(count), ceiling_(ceiling) {
  if (!setting.axial) return;
  const auto& field = setting.vector_potential;
  const double flux = field.empty() ? 0 : field[setting.region.azimuth()](setting.survey.main_well().position);
  const double at_rest = (abs(flux) < most_sectors ? flux : 0) / setting.wave_spacing - setting.turns;
  const auto [least, most] = windings(setting);
  root_.m = setting.m.value_or(static_cast<int>(std::lround(at_rest - (least + most) / 2.0)));
}

std::vector<int> Spectrum::copies(const SectorKey& key) const {
  const bool paired = setting_.axial && !setting_.m && key.m != 0 && setting_.pairs_m();
  return paired ? std::vector{-key.m, key.m} : std::vector{key.m};
}

double Spectrum::shift(int m) const {
  return setting_.axial && setting_.zeeman != 0 ? setting_.zeeman * setting_.wavenumber(m) : 0;
}

double Spectrum::own_cut(const SectorKey& key) const {
  const auto both = copies(key);
  return cut_ - std::min(shift(both.front()), shift(both.back()));
}

Index Spectrum::wanted_in(const SectorKey& key) const {
  const auto sector = sectors_.find(key);
  if (sector == sectors_.end()) return 0;
  // Relative to the cut and the kinetic energy: the level that sets the cut must count, however its shift rounds.
  constexpr double rounding = 1e-14;
  const double cut = own_cut(key) + rounding * (setting_.kinetic_scale + abs(own_cut(key)));
  return std::ranges::count_if(sector->second.values(), [&](double value) { return value <= cut; });
}

/// Without a field the lowest level rises with |m|. In a field it may fall until the orbit, of radius √(2|m/B|), has
/// passed every well. In any other vector potential, until m has passed every A_φ that a level can meet, and
/// that in every component.
bool Spectrum::may_fall_beyond(const SectorKey& key, int step) const {
  if (!setting_.vector_potential.empty() || !setting_.components.empty()) {
    const auto [least, largest] =
        setting_.vector_potential.empty()
            ? Interval::point(0)
            : AllowedField(setting_, grids_, cut_ + setting_.offset).range(setting_.region.azimuth());
    const int last = key.m + (step > 0 ? windings(setting_).first : windings(setting_).second);
    return step * (setting_.wavenumber(last) - (step > 0 ? largest : least)) < 0;
  }
  if (setting_.zeeman == 0) return false;
  SectorKey inner = key;
  inner.m -= step;
  const auto height = [&](const SectorKey& of) { return sectors_.at(of).values().front() - own_cut(of); };
  if (key == root_) return true;
  const bool still_falls = sectors_.contains(inner) && height(key) < height(inner);
  if (still_falls && height(key) + cut_ < ceiling_) return true;
  const double orbit = sqrt(2 * abs(setting_.wavenumber(key.m) / to_double(setting_.model.magnetic_field)));
  return orbit < outermost_well(setting_, cut_ + setting_.offset);
}

bool Spectrum::reaches_cut(const SectorKey& key) const {
  const auto sector = sectors_.find(key);
  return sector != sectors_.end() && (wanted_in(key) > 0 || sector->second.floor() < own_cut(key));
}

/// An odd state has a node on the mirror, so it lies above the lowest even one, unless a vector potential or a
/// coupling gives both nodes.
bool Spectrum::is_needed(const SectorKey& key) const {
  if (key == root_) return true;
  const bool any_may_lead = (!setting_.vector_potential.empty() && setting_.parts == 2) || !setting_.components.empty();
  if (key.parity == root_.parity) {
    const int step = key.m > root_.m ? 1 : -1;
    const SectorKey inner{key.parity, key.m - step};
    const auto leads_on = [&](const auto& other) { return other.first.m == inner.m && reaches_cut(other.first); };
    if (!sectors_.contains(inner)) return false;
    const bool inner_is_wanted = any_may_lead ? std::ranges::any_of(sectors_, leads_on) : reaches_cut(inner);
    return inner_is_wanted || may_fall_beyond(inner, step);
  }
  for (int a = 0; a < most_axes && !any_may_lead; ++a) {
    SectorKey even = key;
    even.parity[a] = root_.parity[a];
    if (even != key && !reaches_cut(even)) return false;
  }
  return true;
}

std::vector<Spectrum::Task> Spectrum::sectors_to_open() const {
  std::set<SectorKey> candidates{root_};
  for (const auto& entry : sectors_) {
    const SectorKey& key = entry.first;
    for (int a = 0; a < most_axes; ++a) {
      SectorKey odd = key;
      odd.parity[a] = -abs(key.parity[a]);
      candidates.insert(odd);
    }
    if (!setting_.axial || setting_.m || key.parity != root_.parity) continue;
    candidates.insert({key.parity, key.m + 1});
    if (!setting_.pairs_m()) candidates.insert({key.parity, key.m - 1});
  }
  const double count = isfinite(count_) ? count_ : first_guess_of_count;
  const bool all_m = setting_.axial && !setting_.m;
  const double quanta = pow(std::max(count, 2.0), 1.0 / setting_.region.axes());
  std::vector<Task> tasks;
  for (const auto& key : candidates) {
    if (sectors_.contains(key) || !is_needed(key)) continue;
    // Of the quanta along an axis, the even class has half and one more than the odd.
    double share = all_m ? count / quanta : count;
    for (const int parity : key.parity) share *= parity == 0 ? 1 : (1 + parity / quanta) / 2;
    Index block = static_cast<Index>(std::ceil(share)) + 1;
    // The sector before it has at least as many levels below any energy.
    if (key.m != root_.m && setting_.zeeman == 0 && setting_.vector_potential.empty()) {
      block = std::min(block, wanted_in({root_.parity, key.m - (key.m > root_.m ? 1 : -1)}) + 1);
    }
    tasks.emplace_back(key, std::max<Index>(block, 2));
  }
  return tasks;
}

/// A deep and narrow well sets no scale for the levels of a wide one beside it.
double Spectrum::local_range() const {
  double kinetic_scale = setting_.kinetic_scale;
  for (const auto& critical : setting_.survey.critical_points) {
    if (critical.is_minimum && critical.floor - setting_.offset < cut_)
      kinetic_scale = std::min(kinetic_scale, critical.kinetic_scale);
  }
  return kinetic_scale +
         (isfinite(cut_ - lowest_) ? std::min(abs(cut_ - lowest_), widest_local_range * kinetic_scale) : 0);
}

/// A block must end this far above the cut, or the last levels wanted converge slowly and unseen.
double Spectrum::clearance() const {
  if (!isfinite(cut_)) return 0;
  // A single level has no range of its own.
  constexpr double least_range = 0.1;
  const double range = std::min(cut_ - lowest_ + least_range * setting_.kinetic_scale, local_range());
  return std::min(clearance_of_range * range, clearance_of_ceiling * (ceiling_ - cut_));
}

std::vector<Spectrum::Task> Spectrum::sectors_to_grow() const {
  const double clearance = this->clearance();
  std::vector<Task> tasks;
  for (const auto& [key, sector] : sectors_) {
    const auto count = std::ssize(sector.values());
    if (sector.values().back() > own_cut(key) + clearance || count == sector.levels()->grid->size()) continue;
    const bool past_the_cut = sector.values().back() > own_cut(key) && static_cast<double>(count) > count_;
    if (static_cast<double>(count) < count_ + most_spare_levels)
      tasks.emplace_back(key, count + least_block_growth + count / (past_the_cut ? late_growth_parts : growth_parts));
  }
  return tasks;
}

std::vector<Seed> Spectrum::seeds(double cut) const {
  return seeds_in_wells(setting_, grids_, root_, energy_of_cut(setting_, cut), count_);
}

/// Sectors run side by side if they are small, or many and brief; otherwise they take turns and share out their work.
void Spectrum::for_each_task(const std::vector<Task>& tasks, const std::function<void(const Task&, Sector&)>& act) {
  double unknowns = setting_.component_count();
  for (std::size_t a = 0; a < grids_.size(); ++a) {
    if (grids_[a]) unknowns *= std::ceil(static_cast<double>(grids_[a]->size()) / (root_.parity[a] != 0 ? 2 : 1));
  }
  // What a sector keeps beside its states, in vectors.
  constexpr double other_vectors = 5;
  double largest = 0;
  double stored = 0;
  for (const auto& [key, count] : tasks) {
    largest = std::max(largest, std::min(unknowns, static_cast<double>(count)));
    stored += std::min(unknowns, static_cast<double>(count)) + other_vectors;
  }
  for (const auto& [key, sector] : sectors_) stored += static_cast<double>(sector.values().size());
  const double each = eigensolver_bytes(setting_, unknowns, largest);
  // In entries of the vectors: of one block that is too small to share out, of one that is brief, and of all blocks
  // together that are not worth waking a thread for.
  constexpr double small_block = 2e4, brief_block = 1.5e6, trivial_work = 1500;
  // Brief blocks run side by side if each thread gets so many, and all fit so many times into the memory allowed.
  constexpr int tasks_a_thread = 2, memory_safety = 4;
  const bool fit = memory_safety * thread_count() * each < static_cast<double>(setting_.control.memory_limit());
  const bool plenty = std::ssize(tasks) >= tasks_a_thread * thread_count() && unknowns * largest < brief_block && fit;
  const bool threads_help = unknowns * stored > trivial_work && !setting_.potential.opaque();
  const bool side_by_side = threads_help && (plenty || unknowns * largest < small_block);
  const double solvers = side_by_side ? std::min<double>(thread_count(), static_cast<double>(tasks.size())) : 1;
  setting_.control.require_memory(solvers * each + sizeof(double) * setting_.parts * unknowns * stored,
                                  fmt::format("a grid of {:.0f} unknowns with {:.0f} states", unknowns, largest));

  for (const auto& [key, count] : tasks) sectors_.try_emplace(key, setting_, key);
  const auto run_one = [&](std::ptrdiff_t k) { act(tasks[k], sectors_.at(tasks[k].first)); };
  if (side_by_side) return parallel_for(std::ssize(tasks), run_one);
  for (std::ptrdiff_t k = 0; k < std::ssize(tasks); ++k) run_one(k);
}

void Spectrum::run(const std::vector<Task>& tasks, bool seed_wells) {
  if (sectors_.size() > most_sectors) {
    throw ResourceError(
        fmt::format("the levels spread over more than {} values of m; choose one with `m`", most_sectors));
  }
  const auto seeds = seed_wells ? this->seeds(cut_) : std::vector<Seed>{};
  const double range = setting_.kinetic_scale + (isfinite(cut_ - lowest_) ? abs(cut_ - lowest_) : 0);
  const double margin = isfinite(cut_) ? std::min(accurate_margin * local_range(), abs(ceiling_ - cut_)) : 0;
  const double field_strength = AllowedField(setting_, grids_, energy_of_cut(setting_, cut_)).strength();
  for_each_task(tasks, [&](const Task& task, Sector& sector) {
    setting_.control.check_interrupt();
    const SectorGoal goal{own_cut(task.first) + margin, accuracy_, range, field_strength};
    sector.concluded() ? sector.solve(grids_, task.second, seeds, goal) : sector.grow(task.second, goal);
  });
  update_cut();
}

void Spectrum::update_cut() {
  std::vector<double> values;
  for (const auto& [key, sector] : sectors_) {
    for (const int m : copies(key)) {
      for (const double value : sector.values()) values.push_back(value + shift(m));
    }
  }
  std::ranges::sort(values);
  lowest_ = values.front();
  cut_ = count_ <= static_cast<double>(values.size()) ? std::min(values[static_cast<std::size_t>(count_) - 1], ceiling_)
                                                      : ceiling_;
}

void Spectrum::solve(const Grids& grids, double accuracy, Start start) {
  grids_ = grids;
  accuracy_ = accuracy;
  std::set<SectorKey> unneeded;
  for (const auto& [key, sector] : sectors_) {
    if (wanted_in(key) == 0 && !is_needed(key)) unneeded.insert(key);
  }
  std::erase_if(sectors_, [&](const auto& entry) { return unneeded.contains(entry.first); });

  // A sector whose lowest level lies above the cut by much more than its error stays on its old grid.
  const auto sectors_to_renew = [&](bool all) {
    std::vector<Task> tasks;
    for (const auto& [key, sector] : sectors_) {
      if (!sector.concluded()) continue;
      const auto& levels = *sector.levels();
      const double error =
          clear_indicators * levels.indicators[0].total() + clear_residuals * levels.pairs.residuals[0];
      const bool clear = sector.values().front() - error > own_cut(key);
      if (all || !clear)
        tasks.emplace_back(key,
                           std::max(std::ssize(sector.values()), wanted_in(key) + 1) + (start == Start::warm ? 0 : 1));
    }
    return tasks;
  };
  if (!sectors_.empty()) run(sectors_to_renew(start >= Start::widened), start == Start::afresh);
  for (int round = 0;; ++round) {
    auto tasks = sectors_to_renew(false);
    if (tasks.empty()) tasks = sectors_to_open();
    if (tasks.empty() && round < most_growth_rounds + static_cast<int>(sectors_.size())) tasks = sectors_to_grow();
    if (tasks.empty()) break;
    run(tasks, true);
  }
  std::vector<Task> solved;
  for (const auto& [key, sector] : sectors_) {
    const auto& values = sector.values();
    const auto near = std::ranges::upper_bound(values, own_cut(key) + clearance()) - values.begin();
    if (!sector.concluded()) solved.emplace_back(key, std::max(wanted_in(key), near) + 1);
  }
  for_each_task(solved, [](const Task& task, Sector& sector) { sector.conclude(task.second); });
  update_cut();
}

std::vector<MergedLevel> Spectrum::levels() const {
  std::vector<MergedLevel> levels;
  for (const auto& [key, sector] : sectors_) {
    for (const int m : copies(key)) {
      for (std::size_t k = 0; k < sector.values().size(); ++k) {
        levels.push_back({sector.values()[k] + shift(m), {key.parity, m}, sector.levels(), k, m == key.m ? 1 : -1});
      }
    }
  }
  std::ranges::stable_sort(levels, {}, &MergedLevel::value);
  if (!setting_.loss) return levels;
  std::vector<Sample> samples;
  for (const auto& level : levels)
    samples.push_back(
        {{level.value, level.imaginary().value_or(0)}, level.indicators().total() + level.iteration_error()});
  std::vector<MergedLevel> ranked;
  for (const std::size_t k : ranking(samples, {})) ranked.push_back(levels[k]);
  return ranked;
}

bool Spectrum::has_unseeded_well() const { return seeds(cut_).size() > seeds(infinity).size(); }

std::size_t Spectrum::unknowns() const {
  std::size_t total = 0;
  for (const auto& [key, sector] : sectors_) total += sector.levels()->grid->size();
  return total;
}

double Spectrum::work() const {
  double total = 0;
  for (const auto& [key, sector] : sectors_) total += sector.work();
  return total;
}

}  // namespace ketgrid::detail::space
