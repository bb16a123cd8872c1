#include "scatter/scaled/search.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numbers>
#include <utility>

#include "ketgrid/errors.hpp"
#include "scatter/scaled/window.hpp"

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
/// A disc of eigenvalues answers for this share of its diameter along the real axis.
constexpr double disc_share = 0.8;
constexpr int most_discs = 40;

/// Poles are sought down to this share of the width of a window below the axis, with so many more discs.
constexpr double deepest_share = 0.6;
constexpr int most_deep_discs = 10;
constexpr int most_shell_raises = 3;

class Search {
 public:
  Search(const Setting& setting, Work& work) : setting_(setting), work_(work), ranking_(setting.model) {
    const auto& critical_points = setting.lower.survey.critical_points;
    // No level lies more than so many kinetic energies below a pole, nor a broad one below the top of a barrier.
    constexpr double depth = 3;
    for (const auto& critical : critical_points) {
      if (!critical.is_minimum && critical_points.front().is_minimum) continue;
      const bool smooth_well = critical.is_minimum && critical.roughness() != Roughness::pole;
      // A pole at the origin of a radius may pass for a kink.
      const bool is_bottom = critical.is_minimum && critical.roughness() == Roughness::smooth;
      floor_ = std::min(floor_, critical.value - (is_bottom ? 0 : depth * critical.kinetic_scale));
      if (smooth_well) zero_point_ = std::max(zero_point_, critical.energy - critical.value);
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
      for (const auto& visit : visits_) search_deeper(visit);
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

  /// A sector in a window, with the place and the depth of each disc.
  struct Visit {
    Sector sector;
    const Landscape* landscape = nullptr;
    Window window;
    double spacing = 0;
    int shells = 0;
    std::vector<std::array<double, 2>> discs{};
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

  /// Below this energy a window without poles does not mean that there are no more.
  double ceiling() { return std::max(landscape().rim_height() + zero_point_, highest_well_); }

  [[nodiscard]] bool in_valley() const { return setting_.far.threshold > setting_.far.floor; }
  [[nodiscard]] int fewest_windows() const { return in_valley() ? least_windows_in_valley : least_windows; }

  void search_upward() {
    double action = landscape().action(floor_), span = first_window;
    // Behind two barriers a pole may be narrow up to the top of the inner one, however broad those in between are.
    constexpr double inner_share = 0.3;  // Of its height: further up, the poles behind it only grow broader.
    const double inner = landscape().inner_barrier(setting_.model.axes);
    const double least_end =
        isfinite(inner) ? std::max(highest_well_, std::lerp(floor_, inner, inner_share)) : highest_well_;
    double narrowest = infinity;
    int records = 0;
    for (int count = 1; count <= most_windows; ++count, action += span, span *= window_growth) {
      const Window window = window_between(action, action + span);
      const double cut = ranking_.cut(findings_.poles);
      const auto found = search_window(window);
      // A pole that is only as narrow as the last one wanted comes after it, as it lies higher.
      const auto gains = [&](const Pole& pole) {
        return isinf(cut) || ranking_.bounds(pole)[1] < cut - 2 * pole.resonance.width_error;
      };
      const bool may_rise = found.empty() ? window.lower < ceiling() : std::ranges::any_of(found, gains);
      const double best = narrowest;
      for (const auto& pole : found) {
        const auto [least, most] = ranking_.bounds(pole);
        narrowest = std::min(narrowest, least > 0 ? most : 0);
      }
      // A width below this share of the least so far is a record, and not the doubt of a coarse grid.
      constexpr double telling_ratio = 0.9;
      if (isfinite(best) && narrowest < telling_ratio * best) ++records;
      findings_.narrows = records >= (in_valley() ? 1 : 2);
      const int fewest = fewest_windows() + (isinf(cut) ? 1 : 0);
      if (count >= fewest && !may_rise && window.upper > least_end) return;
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
      idle = empty && window.upper > ceiling() ? idle + 1 : 0;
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
    Visit visit{sector, &own, window, spacing};
    Contour contour = contour_for(visit, 0);
    for (int raises = 0;; ++raises) {
      WindowSearch search(setting_, sector, contour, window, spacing, work_);
      visit.shells = contour.shells;
      visit.discs = cover(search, window, spacing);
      if (!needs_shells(search) || raises == most_shell_raises) {
        keep(search, visit);
        return visits_.push_back(std::move(visit));
      }
      contour.shells += contour.shells / 2 + 2;
    }
  }

  /// A pole below the axis grows outward, and needs so much more decay.
  [[nodiscard]] Contour contour_for(const Visit& visit, double depth) const {
    constexpr double deep_decay = 3;
    const auto& [lower, upper, typical, is_lowest] = visit.window;
    const double least = visit.sector.threshold + 2 * depth;
    const Complex low(std::min(std::max({lower, typical - visit.spacing, least}), upper), -depth);
    Contour contour = design_contour(setting_, visit.sector, *visit.landscape,
                                     {low,
                                      {upper, -depth},
                                      typical,
                                      coarse_decay + (depth > 0 ? deep_decay : 0),
                                      coarse_degree + (depth > 0 ? 1 : 0)});
    contour.shells = std::max(contour.shells, visit.shells);
    return contour;
  }

  /// How far below the axis at this position a wanted pole can lie, given the `cut` of the ranking.
  [[nodiscard]] double depth_at(double position, double cut) const {
    const auto target = setting_.model.near;
    if (!target) return cut / 2;
    const double squared = square(cut) - square(position - target->real());
    return squared > 0 ? sqrt(squared) - target->imag() : 0;
  }

  /// Where the discs along the axis were crowded out before they reached the wanted depth, more go below them. They
  /// keep clear of the rotated continuum.
  void search_deeper(const Visit& visit) {
    const Window& window = visit.window;
    const double cut = ranking_.cut(findings_.poles);
    std::vector<std::array<double, 3>> gaps;
    double deepest = 0;
    for (const auto [position, reached] : visit.discs) {
      constexpr double clear_slope = 0.5;  // Of −Im E against the distance from the threshold.
      const double wanted = std::min({depth_at(position, cut), deepest_share * (window.upper - window.lower),
                                      clear_slope * (position - visit.sector.threshold)});
      if (wanted > reached) gaps.push_back({position, reached, wanted});
      if (wanted > reached) deepest = std::max(deepest, wanted);
    }
    if (gaps.empty()) return;
    WindowSearch search(setting_, visit.sector, contour_for(visit, deepest / 2), window, visit.spacing, work_);
    for (std::size_t k = 0; k < gaps.size() && search.shifts < most_deep_discs; ++k) {
      const auto [position, reached, wanted] = gaps[k];
      const double depth = std::min(2 * reached, (reached + wanted) / 2);
      const double radius = search.look_near({position, -depth}, 2 * wanted);
      if (depth + disc_share * radius < wanted) gaps.push_back({position, depth + disc_share * radius, wanted});
    }
    keep(search, visit);
  }

  [[nodiscard]] bool needs_shells(const WindowSearch& search) const {
    // With too few shells a width may be wrong by this factor.
    constexpr double width_factor = 4;
    const double cut = ranking_.cut(findings_.poles);
    return std::ranges::any_of(search.coarse,
                               [&](std::size_t k) { return ranking_.bounds(search.poles[k])[0] < width_factor * cut; });
  }

  /// Puts a shift in the middle of each stretch that no disc has reached, unless that is too far from the target.
  std::vector<std::array<double, 2>> cover(WindowSearch& search, const Window& window, double spacing) {
    // A shift lies this share of the distance between levels above the real axis, so that no factor is singular.
    constexpr double lift = 1e-3;
    const auto target = setting_.model.near;
    std::vector<std::array<double, 2>> stretches{{window.lower, window.upper}}, discs;
    const bool holds_target = target && window.lower < target->real() && target->real() < window.upper;
    if (holds_target && target->imag() < 0) search.look_near(*target + Complex(0, lift * spacing), infinity);
    for (int count = 0; count < most_discs && !stretches.empty() && !needs_shells(search); ++count) {
      const auto [lower, upper] = stretches.back();
      stretches.pop_back();
      if (upper - lower < threshold_margin * spacing) continue;
      auto known = findings_.poles;
      std::ranges::copy_if(search.poles, std::back_inserter(known), [&](const Pole& p) { return is_new(p, window); });
      const double cut = ranking_.cut(known);
      if (target && abs(std::clamp(target->real(), lower, upper) - target->real()) > cut) continue;
      const double middle = holds_target && count == 0 ? target->real() : (lower + upper) / 2;
      const double depth = depth_at(middle, cut);
      const double wanted = std::max(std::hypot(depth, upper - middle), (upper - middle) / disc_share);
      const double radius = search.look_near({middle, lift * spacing}, wanted);
      const double reach = std::min(disc_share * radius, std::max(middle - lower, upper - middle));
      discs.push_back({middle, sqrt(square(radius) - square(reach))});
      stretches.push_back({lower, middle - reach});
      stretches.push_back({middle + reach, upper});
    }
    return discs;
  }

  /// A pole belongs to the window in which it lies, or, as that is known only roughly, to the first that comes near.
  [[nodiscard]] bool is_new(const Pole& pole, const Window& window) const {
    const double position = pole.energy().real(), doubt = pole.resonance.error;
    if (position - doubt <= pole.sector.threshold) return false;
    if (position + doubt < window.lower && !window.is_lowest) return false;
    return position - doubt <= window.upper && std::ranges::none_of(findings_.poles, [&](const Pole& other) {
             return other.sector == pole.sector && abs(other.energy() - pole.energy()) < doubt + other.resonance.error;
           });
  }

  void keep(const WindowSearch& search, const Visit& visit) {
    auto poles = search.poles;
    std::erase_if(poles, [&](const Pole& pole) { return !is_new(pole, visit.window); });
    if (setting_.control.explains()) {
      std::string text = fmt::format("from {:.6g} to {:.6g}", visit.window.lower, visit.window.upper);
      for (const auto& [name, value] : setting_.labels(visit.sector)) text += fmt::format(", {} = {}", name, value);
      setting_.control.explain("search", fmt::format("{}: {} unknowns, {} shifts, {} poles", text, search.unknowns(),
                                                     search.shifts, poles.size()));
    }
    findings_.poles.insert(findings_.poles.end(), poles.begin(), poles.end());
  }

  const Setting& setting_;
  Work& work_;
  Ranking ranking_;
  double floor_ = infinity;
  double highest_well_ = -infinity;
  double zero_point_ = 0;
  std::map<int, Family> families_;
  std::vector<Visit> visits_;
  Findings findings_;
};

}  // namespace

Findings search_poles(const Setting& setting, Work& work) { return Search(setting, work).run(); }

}  // namespace ketgrid::detail::space::scaled
