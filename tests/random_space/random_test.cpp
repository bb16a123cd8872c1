#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <ctime>
#include <functional>
#include <map>

#include "environment.hpp"
#include "ketgrid/solve.hpp"
#include "random_space/plain_solver.hpp"
#include "random_space/posing.hpp"

// Random problems in two and three dimensions against a plain solver. KETGRID_SEED is the first seed, and
// KETGRID_PROBLEMS their number. KETGRID_VERBOSE prints every problem.

namespace ketgrid::random_space {
namespace {

/// Of the plain solver. The next is tried for as long as it disagrees with the library and is still changing.
constexpr std::array degrees{7, 10, 13, 16};

/// What the library gave, in the sample's units.
struct Answer {
  std::vector<double> levels{};
  std::vector<double> errors{};
  bool converged = false;
  bool checked = false;
  bool refused = false;
  bool coded = false;
  std::string remark{};
};

Answer ask(const Posed& posed) {
  try {
    const auto result = solve(posed.problem, {.threads = 1, .allow_unconverged = true});
    Answer answer{.converged = result.converged, .checked = result.completeness == Completeness::checked};
    answer.coded = posed.problem.function.has_value();
    for (const auto& state : result.states) {
      answer.levels.push_back(state.energy / posed.unit - posed.zero);
      answer.errors.push_back(state.error / posed.unit);
    }
    if (!result.warnings.empty()) answer.remark = result.warnings.back();
    return answer;
  } catch (const Error& error) {
    return {.refused = true, .remark = error.what()};
  }
}

/// Why the answer cannot be right, if the reference is good to `trust`; empty if it can.
std::string disagreement(const Answer& answer, const std::vector<double>& reference, const std::vector<double>& trust,
                         double threshold) {
  for (std::size_t k = 0; k < reference.size(); ++k) {
    const bool bound = reference[k] < threshold - least_binding;
    if (k >= answer.levels.size()) {
      const bool claims_all = answer.converged || answer.refused;
      return bound && claims_all ? fmt::format("level {} at {} is missing", k, reference[k]) : "";
    }
    const double room = answer.errors[k] + trust[k];
    const double lowest = bound ? reference[k] : threshold - 2 * least_binding;
    if (!(answer.levels[k] >= lowest - room && answer.levels[k] <= std::min(reference[k], threshold) + room)) {
      return fmt::format("level {} is {} +- {:.1e}, not {} +- {:.1e}", k, answer.levels[k], answer.errors[k],
                         reference[k], trust[k]);
    }
  }
  return "";
}

std::string judge(const Sample& sample, const Answer& answer) {
  if (answer.refused && answer.remark.find("no bound state") == std::string::npos) return answer.remark;
  const double threshold = plain_threshold(sample);
  const double lowest = !answer.levels.empty() ? answer.levels.front() : std::isfinite(threshold) ? threshold : 0;
  const double highest = answer.levels.empty() ? lowest : answer.levels.back();
  const int count = std::min(sample.states, static_cast<int>(answer.levels.size()) + 1);
  std::vector<double> before;
  std::string fault;
  for (const int degree : degrees) {
    const auto reference = plain_levels(sample, count, degree, lowest, highest);
    std::vector<double> trust(count, 1e-11 * (1 + std::abs(lowest)));
    for (std::size_t k = 0; k < before.size(); ++k) trust[k] += std::abs(reference[k] - before[k]);
    fault = disagreement(answer, reference, trust, threshold);
    // Until the last degree, the doubt in the reference may excuse only a small share of the tolerance.
    for (double& doubt : trust) doubt = std::min(doubt, 0.1 * sample.tolerance + 1e-10);
    if (disagreement(answer, reference, trust, threshold).empty()) return "";
    before = reference;
  }
  return fault;
}

struct Tally {
  int solves = 0;
  int wrong = 0;
  int refused = 0;
  int uncovered = 0;
  int converged = 0;
  int checked = 0;
  int coded = 0;
  double seconds = 0;

  void add(const Answer& answer, bool faulty, double time) {
    ++solves;
    if (faulty) ++(answer.refused ? refused : answer.converged ? wrong : uncovered);
    converged += answer.converged || (answer.refused && !faulty) ? 1 : 0;
    checked += answer.checked ? 1 : 0;
    coded += answer.coded ? 1 : 0;
    seconds += time;
  }
};

void run_samples(const std::function<std::optional<Posed>(const Sample&, Dice&)>& posing, int usual_count) {
  const auto first = test::from_environment("KETGRID_SEED", 1),
             count = test::from_environment("KETGRID_PROBLEMS", usual_count);
  const bool verbose = test::from_environment("KETGRID_VERBOSE", 0) != 0;
  std::map<std::string, Tally> tallies;
  for (auto seed = first; seed < first + count; ++seed) {
    Dice dice(seed);
    Sample sample = random_sample(dice);
    // Some are posed anew, with twice the states and a looser tolerance.
    for (int posings = dice.chance(0.1) ? 2 : 1; posings > 0; --posings) {
      const auto stated = posing(sample, dice);
      if (!stated) break;
      const Posed& posed = *stated;
      const auto start = std::clock();
      const Answer answer = ask(posed);
      const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
      const std::string fault = judge(sample, answer);
      EXPECT_EQ(fault, "") << "seed " << seed << ", " << answer.remark << "\n" << posed.text;
      for (const auto& kind : {sample.kind, std::string("all")}) tallies[kind].add(answer, !fault.empty(), seconds);
      if (verbose) {
        fmt::print("seed {} {} {:.2f} s{}{} {}\n{}", seed, sample.kind, seconds, answer.converged ? "" : " unconverged",
                   answer.checked || answer.coded ? "" : " searched", answer.remark, posed.text);
        std::fflush(stdout);
      }
      sample.states *= 2;
      sample.tolerance = std::min(1e-2, 100 * sample.tolerance);
    }
  }
  fmt::print("kind      solves  wrong  refused  uncovered  converged  checked  as code  seconds\n");
  for (const auto& [kind, tally] : tallies) {
    fmt::print("{:8}{:8}{:7}{:9}{:11}{:11}{:9}{:9}{:9.1f}\n", kind, tally.solves, tally.wrong, tally.refused,
               tally.uncovered, tally.converged, tally.checked, tally.coded, tally.seconds);
  }
  EXPECT_GE(tallies["all"].converged, 0.99 * tallies["all"].solves);
}

TEST(RandomSpace, AgreesWithAPlainSolver) { run_samples(pose, 30); }

TEST(RandomSpace, OperatorsAgreeWithAPlainSolver) { run_samples(pose_with_operators, 20); }

}  // namespace
}  // namespace ketgrid::random_space
