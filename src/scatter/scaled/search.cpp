#include "scatter/scaled/search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <utility>

#include "ketgrid/errors.hpp"

namespace ketgrid::detail::space::scaled {
namespace {

/// The first window spans this action, a little more than a level does, and each next one so many times more.
constexpr double first_window = 1.25 * std::numbers::pi;
constexpr double window_growth = 1.2;
constexpr int least_windows = 2;
constexpr int most_windows = 14;
/// Where a valley has levels across it, the poles of closed channels lie above any barrier.
constexpr int least_windows_in_valley = 3;
constexpr int most_m = 200;

constexpr int coarse_degree = 8;
constexpr double coarse_decay = 7;
constexpr Effort coarse_effort{.count = 12, .block = 2, .tolerance = 1e-6, .most_vectors = 64, .first_vectors = 32};
/// As a share of the distance between levels: the least distance above a threshold that is searched.
constexpr double threshold_margin = 2e-3;
/// A disc of eigenvalues answers for this share of its diameter along the real axis.
constexpr double disc_share = 0.8;
constexpr int most_discs = 40;

/// A state of the rotated continuum has |dE/d angle| ≥ |Im E| or so. A pole has less than this share of that, or if it
/// lies in the real region, less than the second share of the distance between levels.
constexpr double drift_of_width = 0.03;
constexpr double drift_of_spacing = 1e-4;
constexpr double least_real_share = 0.9;
constexpr double angle_step = 1e-5;
/// More shells are taken while a pole misses this share of the distance between levels in them.
constexpr double shell_defect = 1e-4;
constexpr int most_shell_raises = 3;

struct Window {
  double lower = 0;
  double upper = 0;
  double typical = 0;
  bool is_lowest = false;  ///< It also answers for the poles below it.
};

/// The poles of one sector in one window, from discs about shifts along the real axis.
class WindowSearch {
 public:
  WindowSearch(const Setting& setting, const Sector& sector, const Contour& contour, double spacing, Work& work)
      : sector_(sector),
        shells_(contour.shells),
        spacing_(spacing),
        hamiltonian_(setting, sector, contour),
        solver_(hamiltonian_, setting.control, work) {
    Contour turned = contour;
    turned.angle += angle_step;
    slope_ = (ScaledOperator(setting, sector, turned).matrix - hamiltonian_.matrix) / angle_step;
  }

  /// Returns the radius within which all eigenvalues were seen, which need not exceed the one that is `wanted`.
  double look_near(Complex shift, double wanted) {
    Effort effort = coarse_effort;
    effort.radius = wanted;
    const auto [pairs, radius] = solver_.near(shift, effort);
    const auto known = std::ssize(seen_);
    std::vector<bool> met(known);
    for (const auto& pair : pairs) {
      constexpr double agreement = 1e-4;  // Of two shifts on one value, relative to its distance from them.
      const auto is_same = [&](Index k) {
        return !met[k] && abs(seen_[k] - pair.value) < agreement * (abs(pair.value - shift) + spacing_);
      };
      Index k = 0;
      while (k < known && !is_same(k)) ++k;
      if (k < known) {
        met[k] = true;
        continue;
      }
      seen_.push_back(pair.value);
      judge(pair);
    }
    ++shifts;
    return radius;
  }

  [[nodiscard]] Index unknowns() const { return hamiltonian_.grid->size(); }

  std::vector<Pole> poles{};
  bool needs_shells = false;
  int shifts = 0;

 private:
  void judge(const Eigenpair& pair) {
    const double drift = abs(pair.left.cwiseProduct(slope_ * pair.right).sum());
    const auto& grid = *hamiltonian_.grid;
    const double real_share = ComplexMatrix::Map(pair.right.data(), grid.modes.count, grid.nodes)
                                  .colwise()
                                  .squaredNorm()
                                  .dot(grid.real_shares());
    const double allowed =
        -drift_of_width * pair.value.imag() + (real_share > least_real_share ? drift_of_spacing * spacing_ : 0);
    if (!(drift < allowed)) return;
    const Defects defects = hamiltonian_.defects(pair.right, spacing_);
    const double condition = pair.left.norm();
    double in_shells = 0;
    for (const double energy : defects.shells) in_shells += condition * energy;
    needs_shells = needs_shells || in_shells > shell_defect * spacing_ - drift_of_width * pair.value.imag();
    // The share of a width, and of the distance between levels, that a coarse grid leaves in doubt in any case.
    constexpr double doubtful_width = 0.01, doubtful_position = 1e-6, rounding = 1e-13;
    const double error = drift + condition * (defects.in_basis + defects.at_walls) + doubtful_position * spacing_;
    const double width_error = 2 * (drift + condition * defects.outside + doubtful_width * abs(pair.value.imag())) +
                               rounding * (spacing_ + abs(pair.value));
    // The errors of a broad pole can be far overstated, and must not make it pass for its neighbours.
    constexpr double errors_of_reach = 20, farthest_reach = 0.02;
    poles.push_back({.resonance = {pair.value, error, std::min(width_error, 2 * error)},
                     .sector = sector_,
                     .reach = std::min(errors_of_reach * error, farthest_reach * (spacing_ - pair.value.imag())),
                     .shells = shells_});
  }

  Sector sector_;
  int shells_;
  double spacing_;
  ScaledOperator hamiltonian_;
  ShiftInvert solver_;
  ComplexSparse slope_;  ///< dH/d angle.
  std::vector<Complex> seen_;
};

class Search {
 public:
  Search(const Setting& setting, Work& work) : setting_(setting), work_(work), ranking_(setting.model) {
    const auto& critical_points = setting.lower.survey.critical_points;
    // No level lies more than so many kinetic energies below a pole, nor a broad one below the top of a barrier.
    constexpr double depth = 3;
    for (const auto& critical : critical_points) {
      if (!critical.is_minimum && critical_points.front().is_minimum) continue;
      const bool smooth_well = critical.is_minimum && critical.roughness() != Roughness::pole;
      floor_ = std::min(floor_, critical.value - (smooth_well ? 0 : depth * critical.kinetic_scale));
      if (smooth_well) highest_well_ = std::max(highest_well_, critical.energy);
    }
    if (isfinite(setting.far.threshold)) floor_ = setting.far.threshold;
  }

  Findings run() {
    try {
      if (setting_.model.near) {
        search_outward(*setting_.model.near);
      } else {
        search_upward();
      }
    } catch (const ResourceError& error) {
      if (findings_.poles.empty()) throw;
      findings_.failure = fmt::format("the search for poles ended early: {}", error.what());
    }
    return std::move(findings_);
  }

 private:
  struct Family {
    std::vector<Sector> sectors;
    std::vector<Landscape> landscapes;
  };

  const Family& family(int size_of_m) {
    const auto [place, is_new] = families_.try_emplace(size_of_m);
    if (is_new) {
      place->second.sectors = setting_.sectors(size_of_m);
      for (const auto& sector : place->second.sectors) place->second.landscapes.emplace_back(setting_, sector.m);
    }
    return place->second;
  }

  const Landscape& landscape() { return family(0).landscapes.front(); }

  Window window_between(double first_action, double second_action) {
    const auto energy = [&](double action) { return action > 0 ? landscape().energy_at(action, floor_) : floor_; };
    const double first = std::max(first_action, landscape().action(floor_));
    return {energy(first_action), energy(second_action), energy((first + second_action) / 2)};
  }

  [[nodiscard]] int fewest_windows() const {
    return setting_.far.threshold > setting_.far.floor ? least_windows_in_valley : least_windows;
  }

  void search_upward() {
    double action = landscape().action(floor_), span = first_window;
    for (int count = 1; count <= most_windows; ++count, action += span, span *= window_growth) {
      const Window window = window_between(action, action + span);
      const double cut = ranking_.cut(findings_.poles);
      const auto found = search_window(window);
      // A pole that is only as narrow as the last one wanted comes after it, as it lies higher.
      const auto gains = [&](const Pole& pole) {
        return isinf(cut) || ranking_.bounds(pole)[1] < cut - 2 * pole.resonance.width_error;
      };
      const bool may_rise = found.empty() ? window.upper < landscape().rim_height() : std::ranges::any_of(found, gains);
      const int fewest = fewest_windows() + (isinf(cut) ? 1 : 0);
      if (count >= fewest && !may_rise && window.upper > highest_well_) return;
    }
    findings_.failure = fmt::format("the search for poles ended at the energy {:.6g}, and narrower ones may lie above",
                                    findings_.energies[1]);
  }

  void search_outward(Complex target) {
    const double middle = landscape().action(std::max(target.real(), floor_)), least = landscape().action(floor_);
    std::array actions{std::max(middle - first_window / 2, least), middle + first_window / 2};
    std::array spans{first_window, first_window};
    const Window first = window_between(actions[0], actions[1]);
    std::array reached{actions[0] > least ? first.lower : -infinity, first.upper};
    int idle = search_window(first).empty() ? 1 : 0;
    for (int count = 1; count < most_windows; ++count) {
      const int side = target.real() - reached[0] < reached[1] - target.real() ? 0 : 1;
      if (abs(reached[side] - target.real()) >= ranking_.cut(findings_.poles)) return;
      const double next = std::max(actions[side] + (2 * side - 1) * spans[side], least);
      const Window window = side == 0 ? window_between(next, actions[0]) : window_between(actions[1], next);
      const bool empty = search_window(window).empty();
      actions[side] = next;
      spans[side] *= window_growth;
      reached[side] = side == 1 ? window.upper : next > least ? window.lower : -infinity;
      if (side == 0) continue;
      idle = empty && window.upper > std::max(landscape().rim_height(), highest_well_) ? idle + 1 : 0;
      if (idle >= fewest_windows()) reached[1] = infinity;
    }
    findings_.failure = fmt::format("the search for poles ended at the energies {:.6g} and {:.6g}",
                                    findings_.energies[0], findings_.energies[1]);
  }

  /// Returns the new poles of all sectors that can hold a state below its upper end.
  std::vector<Pole> search_window(const Window& window) {
    const auto known = std::ssize(findings_.poles);
    for (int size = 0; size == 0 || (setting_.has_many_m() && size <= most_m); ++size) {
      const auto& [sectors, landscapes] = family(size);
      bool traps = false;
      for (std::size_t k = 0; k < sectors.size(); ++k) {
        if (size > 0 && !landscapes[k].traps(window.upper)) continue;
        traps = traps || sectors[k].threshold < window.upper;
        search_sector(sectors[k], landscapes[k], window);
      }
      if (!traps && size > 0) break;
    }
    findings_.energies = {std::min(findings_.energies[0], window.lower), std::max(findings_.energies[1], window.upper)};
    return {findings_.poles.begin() + known, findings_.poles.end()};
  }

  void search_sector(const Sector& sector, const Landscape& own, Window window) {
    if (sector.threshold >= window.upper) return;
    const double spacing = std::min(landscape().spacing(window.typical), window.upper - window.lower);
    window.is_lowest = window.lower < std::max(floor_, sector.threshold) + threshold_margin * spacing;
    window.lower = std::max(window.lower, sector.threshold + threshold_margin * spacing);
    if (window.lower >= window.upper) return;
    window.typical = std::max(window.typical, window.lower);
    const double low = std::max(window.lower, window.typical - spacing);
    Contour contour =
        design_contour(setting_, sector, own, {low, window.upper, window.typical, coarse_decay, coarse_degree});
    for (int raises = 0;; ++raises) {
      WindowSearch search(setting_, sector, contour, spacing, work_);
      cover(search, window, spacing);
      if (setting_.control.explains()) {
        setting_.control.explain(
            "search", fmt::format("{:.6g} to {:.6g}{}: {} unknowns at the angle {:.2f}, {} shifts, {} poles",
                                  window.lower, window.upper, sector.m ? fmt::format(", m = {}", *sector.m) : "",
                                  search.unknowns(), contour.angle, search.shifts, search.poles.size()));
      }
      if (!search.needs_shells || raises == most_shell_raises) return keep(search.poles, window);
      contour.shells += contour.shells / 2 + 2;
    }
  }

  /// Puts a shift in the middle of each stretch that no disc has reached, unless that is too far from the target.
  void cover(WindowSearch& search, const Window& window, double spacing) {
    // A shift lies this share of the distance between levels above the real axis, so that no factor is singular.
    constexpr double lift = 1e-3;
    const auto target = setting_.model.near;
    std::vector<std::array<double, 2>> stretches{{window.lower, window.upper}};
    const bool holds_target = target && window.lower < target->real() && target->real() < window.upper;
    if (holds_target && target->imag() < 0) search.look_near(*target + Complex(0, lift * spacing), infinity);
    for (int count = 0; count < most_discs && !stretches.empty() && !search.needs_shells; ++count) {
      const auto [lower, upper] = stretches.back();
      stretches.pop_back();
      if (upper - lower < threshold_margin * spacing) continue;
      auto known = findings_.poles;
      std::ranges::copy_if(search.poles, std::back_inserter(known), [&](const Pole& p) { return is_new(p, window); });
      const double cut = ranking_.cut(known);
      if (target && abs(std::clamp(target->real(), lower, upper) - target->real()) > cut) continue;
      const double middle = holds_target && count == 0 ? target->real() : (lower + upper) / 2;
      const double depth = target ? cut - target->imag() : cut / 2;
      const double wanted = std::max(std::hypot(depth, upper - middle), (upper - middle) / disc_share);
      const double reach = disc_share * search.look_near({middle, lift * spacing}, wanted);
      stretches.push_back({lower, middle - reach});
      stretches.push_back({middle + reach, upper});
    }
  }

  /// A pole belongs to the window in which it lies, or, as that is known only roughly, to the first that comes near.
  [[nodiscard]] bool is_new(const Pole& pole, const Window& window) const {
    const double position = pole.energy().real(), doubt = std::min(pole.resonance.error, pole.reach);
    if (position - doubt <= pole.sector.threshold) return false;
    if (position + doubt < window.lower && !window.is_lowest) return false;
    return position - doubt <= window.upper && std::ranges::none_of(findings_.poles, [&](const Pole& other) {
             return other.sector == pole.sector &&
                    abs(other.energy() - pole.energy()) < doubt + std::min(other.resonance.error, other.reach);
           });
  }

  void keep(std::vector<Pole> poles, const Window& window) {
    std::erase_if(poles, [&](const Pole& pole) { return !is_new(pole, window); });
    findings_.poles.insert(findings_.poles.end(), poles.begin(), poles.end());
  }

  const Setting& setting_;
  Work& work_;
  Ranking ranking_;
  double floor_ = infinity;
  double highest_well_ = -infinity;
  std::map<int, Family> families_;
  Findings findings_;
};

}  // namespace

Findings search_poles(const Setting& setting, Work& work) { return Search(setting, work).run(); }

}  // namespace ketgrid::detail::space::scaled
