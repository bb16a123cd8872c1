#include <ctime>
#include <random>

#include "components/support.hpp"
#include "core/hermitian.hpp"
#include "environment.hpp"

// Random channels against dense sinc grids, which share only LAPACK with the library.

namespace ketgrid::component_tests {
namespace {

using test::from_environment;
using Tally = std::map<std::string, long>;

/// One function, as text for the library and as code for the reference.
struct RandomTerm {
  std::string text;
  std::function<Complex(double, double)> value;
  std::string conjugate_text = text;
};

RandomTerm operator+(const RandomTerm& a, const RandomTerm& b) {
  return {a.text + " + " + b.text, [a, b](double x, double y) { return a.value(x, y) + b.value(x, y); },
          a.conjugate_text + " + " + b.conjugate_text};
}

RandomTerm operator*(const RandomTerm& a, const RandomTerm& b) {
  return {fmt::format("({})*({})", a.text, b.text),
          [a, b](double x, double y) { return a.value(x, y) * b.value(x, y); },
          fmt::format("({})*({})", a.conjugate_text, b.conjugate_text)};
}

enum class Space { line, radial, plane };

class RandomMatrix {
 public:
  RandomMatrix(std::uint64_t seed, bool in_plane) : engine_(seed) {
    space = in_plane ? Space::plane : choice(4) == 0 ? Space::radial : Space::line;
    const int count = in_plane ? 2 : 2 + choice(4), family = choice(4);
    is_complex = choice(2) == 0;
    for (int c = 0; c < count; ++c) {
      masses.push_back(in_plane ? uniform(0.9, 1.2) : uniform(0.5, 2.5));
      if (space == Space::radial) l.push_back(2 * choice(3));
      lower.emplace_back();
      for (int other = 0; other < c; ++other) lower[c].push_back(coupling(c, other));
      // Channels of one kind, or of any.
      lower[c].push_back(curve(family < 3 ? family : choice(3)) + constant(c == 0 ? 0 : uniform(0, in_plane ? 1 : 3)));
    }
    if (!in_plane && choice(3) == 0) {
      centre = space == Space::line ? uniform(-1.5, 1.5) : 0;
      const double width = uniform(0.05, 0.1);
      stretch = 7 * width;
      const double depth = uniform(30, space == Space::line ? 90 : 600);
      lower.back().back() = lower.back().back() + constant(uniform(2, 8)) + constant(-depth) * gaussian(centre, width);
    }
    problem = posed();
  }

  /// Walls are cut off at `cap`, far beyond where any level reaches.
  [[nodiscard]] Complex entry(std::size_t row, std::size_t column, double x, double y, double cap) const {
    const Complex value = lower[row][column].value(x, y);
    return row != column ? value : value.real() < cap ? value.real() : cap;
  }

  Space space;
  bool is_complex;
  std::vector<double> masses;
  std::vector<int> l;
  std::vector<std::vector<RandomTerm>> lower;  ///< The lower triangle.
  double centre = 0, stretch = 2;              ///< The reference's nodes are centre + stretch·sinh t.
  Problem problem;

 private:
  int choice(int count) { return static_cast<int>(engine_() % count); }
  double uniform(double a, double b) { return std::round(1000 * a + (b - a) * choice(1001)) / 1000; }

  static RandomTerm constant(double value) {
    return {fmt::format("({})", value), [value](double, double) { return value; }};
  }

  /// `pattern` is the text of f, with {0} for its argument (x − at)/width.
  [[nodiscard]] RandomTerm shaped(const char* pattern, double (*f)(double), double at, double width) const {
    const auto argument = fmt::format("(({} - ({}))/({}))", space == Space::radial ? 'r' : 'x', at, width);
    return {fmt::format(fmt::runtime(pattern), argument), [=](double x, double) { return f((x - at) / width); }};
  }

  [[nodiscard]] RandomTerm gaussian(double at, double width) const {
    return shaped(
        "exp(-{0}^2)", [](double u) { return std::exp(-u * u); }, at, width);
  }

  [[nodiscard]] RandomTerm step(double at, double width) const {
    return shaped(
        "tanh({0})", [](double u) { return std::tanh(u); }, at, width);
  }

  /// Even in r, so that the reference converges quickly.
  RandomTerm bump() {
    const double at = uniform(-2, 2), width = uniform(0.9, 2);
    if (space == Space::radial) return gaussian(at, width) + gaussian(-at, width);
    if (space == Space::line) {
      if (choice(2) == 0) return gaussian(at, width);
      return shaped(
          "sech({0})^2", [](double u) { return std::pow(std::cosh(u), -2); }, at, width);
    }
    const double height = uniform(-1, 1);
    return gaussian(at / 2, 1 + width / 2) *
           RandomTerm{fmt::format("exp(-(y - ({}))^2/3)", height),
                      [height](double, double y) { return std::exp(-std::pow(y - height, 2) / 3); }};
  }

  /// `term` times a number from a to b.
  RandomTerm scaled(double a, double b, const RandomTerm& term) { return constant(uniform(a, b)) * term; }

  RandomTerm curve(int kind) {
    const auto well = space == Space::plane ? scaled(-1.5, 0.5, bump()) : scaled(-7, -1, bump());
    if (space == Space::plane) {
      const auto along_x = scaled(0.45, 0.6, {"x^2", [](double x, double) { return x * x; }});
      return well + along_x + scaled(0.45, 0.6, {"y^2", [](double, double y) { return y * y; }});
    }
    const double at = space == Space::line ? uniform(-1.5, 1.5) : 0, width = uniform(1, 2);
    if (kind == 0)
      return well + shaped(
                        "{0}^2", [](double u) { return u * u; }, at, width);
    if (space == Space::radial) return well + scaled(-2, 2, bump());
    if (kind == 1) return well + scaled(-1, 1, step(at, width));
    const auto morse = [](double u) { return std::exp(-u) * (std::exp(-u) - 2); };
    return scaled(3, 9, shaped("exp(-2*{0}) - 2*exp(-{0})", morse, at, width));
  }

  RandomTerm coupling(int row, int column) {
    if (row > column + 1 && choice(2) == 0) return constant(0);
    auto term = scaled(-1.2, 1.2, bump());
    if (choice(3) == 0) term = term + constant(uniform(-0.5, 0.5));
    if (space == Space::line && choice(4) == 0) term = term + scaled(-0.5, 0.5, step(uniform(-1, 1), 1.5));
    if (is_complex) {
      const RandomTerm unit{"i", [](double, double) { return Complex(0, 1); }, "(-i)"};
      term = term + unit * scaled(-1, 1, bump());
    }
    // It vanishes as r^|l − l′|, or the states would have logarithms.
    for (int k = 0; space == Space::radial && k < std::abs(l[row] - l[column]); ++k) term = term * step(0, 1);
    return term;
  }

  Problem posed() {
    std::vector rows(lower.size(), std::vector<std::string>(lower.size()));
    std::string list;
    for (std::size_t row = 0; row < lower.size(); ++row) {
      list += fmt::format("{}{}", row == 0 ? "[" : ", ", masses[row]);
      for (std::size_t column = 0; column <= row; ++column) {
        rows[column][row] = lower[row][column].conjugate_text;
        rows[row][column] = lower[row][column].text;
      }
    }
    const bool in_plane = space == Space::plane;
    return {.potential = matrix_text(rows),
            .mass = list + "]",
            .states = 1 + choice(in_plane ? 6 : 14),
            .tolerance = std::pow(10, -2 - choice(in_plane ? 5 : 9)),
            .channel_l = l};
  }

  std::mt19937_64 engine_;
};

/// −d²/dt² between sinc functions that are `distance` nodes apart.
double sinc_kinetic(int distance, double spacing) {
  const double entry = distance == 0 ? pi * pi / 3 : (distance % 2 == 0 ? 2.0 : -2.0) / (distance * distance);
  return entry / (spacing * spacing);
}

struct SincGrid {
  std::vector<std::array<double, 2>> points;
  std::function<double(int, int)> kinetic;  ///< −∇² between two points.
};

/// With x = centre + stretch·sinh t and J = dx/dt, −d²/dx² is J⁻¹(−d²/dt² + ¾ tanh² t − ½)J⁻¹. A radial grid holds the
/// odd functions.
SincGrid stretched_grid(const RandomMatrix& random, double spacing, double reach) {
  const bool radial = random.space == Space::radial;
  const int last = static_cast<int>(std::asinh(reach / random.stretch) / spacing), first = radial ? 1 : -last;
  SincGrid grid;
  std::vector<double> slopes;
  for (int k = first; k <= last; ++k) {
    grid.points.push_back({random.centre + random.stretch * std::sinh(k * spacing), 0});
    slopes.push_back(random.stretch * std::cosh(k * spacing));
  }
  grid.kinetic = [=](int i, int j) {
    const double mirrored = radial ? sinc_kinetic(i + j + 2, spacing) : 0;
    const double extra = i == j ? 0.75 * std::pow(std::tanh((i + first) * spacing), 2) - 0.5 : 0;
    return (sinc_kinetic(i - j, spacing) - mirrored + extra) / (slopes[i] * slopes[j]);
  };
  return grid;
}

/// The nodes of a square lattice within a disc.
SincGrid disc_grid(double spacing, double reach) {
  const int last = static_cast<int>(reach / spacing);
  SincGrid grid;
  std::vector<std::array<int, 2>> nodes;
  for (int i = -last; i <= last; ++i) {
    for (int j = -last; j <= last; ++j) {
      if (std::hypot(i, j) * spacing > reach) continue;
      nodes.push_back({i, j});
      grid.points.push_back({i * spacing, j * spacing});
    }
  }
  grid.kinetic = [=](int i, int j) {
    const int across = nodes[i][0] - nodes[j][0], up = nodes[i][1] - nodes[j][1];
    return (up == 0 ? sinc_kinetic(across, spacing) : 0) + (across == 0 ? sinc_kinetic(up, spacing) : 0);
  };
  return grid;
}

template <class Scalar>
std::vector<double> sinc_levels_as(const RandomMatrix& random, const SincGrid& grid, double cap) {
  const auto points = static_cast<int>(grid.points.size()), channels = static_cast<int>(random.lower.size());
  const std::ptrdiff_t size = points * channels;
  std::vector<Scalar> matrix(size * size);
  for (int i = 0; i < points; ++i) {
    const auto [x, y] = grid.points[i];
    for (int j = 0; j <= i; ++j) {
      const double kinetic = grid.kinetic(i, j) / 2;
      for (int c = 0; c < channels; ++c)
        matrix[i * channels + c + size * (j * channels + c)] = kinetic / random.masses[c];
    }
    Scalar* block = &matrix[i * channels * (size + 1)];
    for (int c = 0; c < channels; ++c) {
      if (!random.l.empty()) block[c + size * c] += random.l[c] * (random.l[c] + 1) / (2 * random.masses[c] * x * x);
      for (int other = 0; other <= c; ++other) {
        if constexpr (std::is_same_v<Scalar, Complex>) {
          block[c + size * other] += random.entry(c, other, x, y, cap);
        } else {
          block[c + size * other] += random.entry(c, other, x, y, cap).real();
        }
      }
    }
  }
  std::vector<double> levels(size);
  detail::hermitian_eigenpairs(size, matrix.data(), levels.data(), false);
  return levels;
}

std::vector<double> sinc_levels(const RandomMatrix& random, const SincGrid& grid, double cap) {
  return random.is_complex ? sinc_levels_as<Complex>(random, grid, cap) : sinc_levels_as<double>(random, grid, cap);
}

/// The lowest eigenvalue of the matrix far away.
double threshold_of(const RandomMatrix& random) {
  const auto at = [&](double x) { return sinc_levels(random, {{{x, 0}}, [](int, int) { return 0.0; }}, 1e8)[0]; };
  return std::min(at(1e6), at(random.space == Space::radial ? 1e6 : -1e6));
}

void run_trial(std::uint64_t seed, bool in_plane, Tally& tally) {
  // Seconds, after which a solve counts as unconverged.
  constexpr std::clock_t patience = 60;
  // The reference's box holds every level that is bound by this much.
  constexpr double weakest_binding = 0.02;
  const RandomMatrix random(seed, in_plane);
  const auto fail = [&](const std::string& kind, const std::string& detail) {
    ++tally[kind];
    ADD_FAILURE() << "seed " << seed << ", " << kind << ": " << detail << '\n' << to_toml(random.problem);
  };
  const auto coarse = sinc_levels(random, in_plane ? disc_grid(0.5, 5.3) : stretched_grid(random, 0.075, 45), 2e3);
  const auto fine = sinc_levels(random, in_plane ? disc_grid(0.43, 5.9) : stretched_grid(random, 0.06, 70), 4e3);
  const double threshold = threshold_of(random), rounding = 2e-15 * fine.back();

  ++tally["solves"];
  Result result{.converged = true};
  try {
    const auto start = std::clock();
    const auto is_stuck = [start] { return std::clock() - start > patience * CLOCKS_PER_SEC; };
    result = solve(random.problem, {.threads = 1, .allow_unconverged = true, .cancelled = is_stuck});
  } catch (const Error& error) {
    if (!std::string(error.what()).starts_with("there is no bound state")) return fail("false refusal", error.what());
    ++tally["no bound state"];
  }
  tally["levels"] += std::ssize(result.states);
  tally["checked"] += result.completeness == Completeness::checked ? 1 : 0;
  // A constant coupling to a parabola leaves a tail in −1/x², whose levels crowd beyond double precision.
  const bool is_crowded =
      !result.converged && result.warnings.back().find("too near the threshold") != std::string::npos;
  if (is_crowded) {
    ++tally["too near the threshold"];
  } else if (!result.converged) {
    ++tally["unconverged"];
    if (from_environment("KETGRID_VERBOSE", 0) != 0)
      fmt::print("seed {}, {}\n{}\n", seed, result.warnings.back(), to_toml(random.problem));
  }
  for (std::int64_t k = 0; k < random.problem.states; ++k) {
    const double doubt = 2 * std::abs(fine[k] - coarse[k]) + rounding;
    const bool is_known = doubt < (in_plane ? 1e-4 : 1e-6) && fine[k] < threshold - 1e-5;
    if (k >= std::ssize(result.states)) {
      if (is_known && (result.converged || is_crowded))
        return fail("missed level", fmt::format("level {} is {:.12g}", k, fine[k]));
      continue;
    }
    const State& state = result.states[k];
    const auto detail = fmt::format("level {} is {:.16g} ± {:.1e}, and the reference {:.16g} ± {:.1e}", state.index,
                                    state.energy, state.error, fine[k], doubt);
    const bool is_deep = state.energy + state.error < threshold - weakest_binding;
    if (state.index != k || state.energy - state.error > threshold + 1e-6 ||
        (is_deep && std::min(coarse[k], fine[k]) > threshold))
      return fail("invented level", detail);
    if (!is_known) continue;
    ++tally["compared"];
    if (std::abs(state.energy - fine[k]) > state.error + doubt)
      return fail(result.converged ? "wrong number" : "uncovered error", detail);
  }
}

void run_trials(bool in_plane, int problems) {
  const auto first = from_environment("KETGRID_SEED", 0);
  Tally tally;
  for (auto seed = first; seed < first + from_environment("KETGRID_PROBLEMS", problems); ++seed)
    run_trial(seed, in_plane, tally);
  for (const auto& [name, count] : tally) fmt::print("{}: {}\n", name, count);
  EXPECT_LE(100 * tally["unconverged"], tally["solves"]);
  EXPECT_GE(2 * tally["compared"], tally["levels"]) << "the reference settled too few levels";
}

TEST(RandomChannels, OnALineAgreeWithAnIndependentSolver) { run_trials(false, 16); }

TEST(RandomChannels, InAPlaneAgreeWithAnIndependentSolver) { run_trials(true, 3); }

}  // namespace
}  // namespace ketgrid::component_tests
