#pragma once

#include <array>
#include <complex>
#include <concepts>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

// Here and in the other headers, later releases may add fields at the end of a struct and values to an enumeration.

namespace ketgrid {

/// A number, or a formula of constants and parameters such as "pi/2". It is read at the working precision:
/// the double 0.1 stands for the decimal 0.1.
class Number {
 public:
  Number(double value);
  Number(std::integral auto value) : Number(static_cast<double>(value)) {}
  Number(std::string formula) : text_(std::move(formula)) {}
  Number(const char* formula) : text_(formula) {}

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  std::string text_;
};

enum class Geometry { cartesian, radial, ring, sphere, polar, cylindrical, spherical };

/// The condition a·u + b·u′ = 0 at one end; u′ is along the axis at both ends.
struct EndCondition {
  Number a = 1;
  Number b = 0;

  static EndCondition dirichlet() { return {1, 0}; }
  static EndCondition neumann() { return {0, 1}; }
  static EndCondition robin(Number a, Number b) { return {std::move(a), std::move(b)}; }
};

/// Either a condition at each end or a Bloch phase, u(x + L) = e^{i·phase} u(x). An end without a condition is
/// Dirichlet if regular, takes the least singular solution if singular, and decays if infinite.
struct Boundary {
  std::optional<EndCondition> left{};
  std::optional<EndCondition> right{};
  std::optional<Number> phase{};  ///< The key `bloch`.

  static Boundary dirichlet() { return {EndCondition::dirichlet(), EndCondition::dirichlet(), {}}; }
  static Boundary neumann() { return {EndCondition::neumann(), EndCondition::neumann(), {}}; }
  static Boundary periodic() { return bloch(0); }
  static Boundary antiperiodic() { return bloch("pi"); }
  static Boundary bloch(Number phase) { return {{}, {}, std::move(phase)}; }
};

struct Axis {
  std::string name{};
  std::optional<std::array<Number, 2>> range{};  ///< Default: the whole natural range.
  Boundary boundary{};
  std::optional<Number> kinetic{};
  std::optional<Number> mass{};
  std::vector<Number> breaks{};  ///< Known kinks and jumps.
  std::optional<int> points{};   ///< A fixed node count.
};

/// Names of the units of all input and output. Empty means the atomic unit.
struct Units {
  std::string length{};
  std::string energy{};
  std::string mass{};
  std::string field{};
};

/// A tabulated function, from a file or from `x` and `y`.
struct Table {
  std::string file{};
  std::optional<std::array<int, 2>> columns{};  ///< Counted from 1.
  std::string length{};                         ///< Default: the problem's unit.
  std::string energy{};
  std::vector<double> x{};
  std::vector<double> y{};
};

/// A potential given as code. `evaluate(coordinates, values)` fills values[i] from coordinates[k][i], where k counts
/// `variables`. One solve never calls it from two threads at once; its exceptions reach the caller unchanged.
struct Function {
  std::vector<std::string> variables{};
  std::function<void(std::span<const std::span<const double>>, std::span<double>)> evaluate{};

  /// With n > 1 the potential is a Hermitian n × n matrix: `evaluate` fills values[(row·n + column)·points + i].
  int channels = 1;
  bool is_complex = false;  ///< The imaginary parts then follow all the real ones.

  /// From an ordinary function of one variable.
  static Function of(std::string variable, std::function<double(double)> function);
};

/// Of the eigenvalues of an equation, by their real parts.
enum class Order { ascending, descending };

/// "[[a, b], [c, d]]", for a potential, a hamiltonian or an observable. Throws InputError for an entry that is several.
std::string matrix_text(const std::vector<std::vector<std::string>>& rows);

/// For `Problem::states`: every bound state.
inline constexpr std::int64_t all_states = -1;

/// H = −c∇² + V, or a general linear equation. The fields are the keys of a problem file.
struct Problem {
  std::string potential{};             ///< Formula; empty means 0.
  std::optional<Function> function{};  ///< Instead of `potential`.
  std::optional<Geometry> geometry{};  ///< Default: inferred from the names used.
  std::optional<Number> kinetic{};     ///< c; default 1/2.
  std::optional<Number> mass{};        ///< Instead of `kinetic`: c = ħ²/2m. Either may depend on the coordinates.
  std::int64_t states = 10;
  std::int64_t first = 0;
  double tolerance = 1e-10;  ///< Relative to max(|E|, distance to the nearest different level).
  std::optional<int> l{};
  std::optional<int> dimension{};
  std::optional<int> m{};
  std::optional<Number> magnetic_field{};
  std::map<std::string, Number> parameters{};
  std::vector<Axis> axes{};
  Units units{};
  std::map<std::string, Table> tables{};
  std::vector<std::pair<std::string, std::string>> observables{};    ///< Name and formula.
  std::vector<std::pair<std::string, std::vector<double>>> sweep{};  ///< Parameter and values.

  std::string equation{};
  std::vector<std::string> conditions{};
  std::optional<std::complex<double>> near{};
  std::vector<std::vector<double>> probe{};

  std::string hamiltonian{};  ///< Instead of `potential`: the whole operator, as in "(px - y)^2/2 + py^2/2 + x^2".

  // For several components, `potential`, `hamiltonian` and an observable may be a matrix, "[[a, b], [c, d]]", and
  // `mass`, `kinetic` and `equation` a list, "[a, b]".
  std::vector<int> channel_l{};       ///< The key `l` as a list, with one entry a channel.
  std::optional<Number> spin{};       ///< s, for 2s + 1 components from m = +s down.
  std::vector<std::string> fields{};  ///< The unknown functions of the equations; by default u.
  Order order = Order::ascending;

  std::vector<double> energies{};  ///< For `scatter`: total energies, on the scale of V.
  /// Instead of `states`: so many resonances, the narrowest first or, with `near`, the nearest.
  std::optional<std::int64_t> resonances{};
};

}  // namespace ketgrid
