// A user's program with every public name. It must keep compiling, linking and passing: add to it, and change nothing.
#include <cmath>
#include <cstdio>
#include <ketgrid/angular.hpp>
#include <ketgrid/derivative.hpp>
#include <ketgrid/errors.hpp>
#include <ketgrid/export.hpp>
#include <ketgrid/files.hpp>
#include <ketgrid/matrix.hpp>
#include <ketgrid/nodes.hpp>
#include <ketgrid/problem.hpp>
#include <ketgrid/problem_file.hpp>
#include <ketgrid/quad.hpp>
#include <ketgrid/result.hpp>
#include <ketgrid/solve.hpp>
#include <ketgrid/sweep.hpp>
#include <ketgrid/tensor.hpp>
#include <ketgrid/version.hpp>
#include <ketgrid/wavefunctions.hpp>
#include <numbers>

namespace {

using namespace ketgrid;
using Complex = std::complex<double>;
using std::numbers::pi;

static_assert(std::derived_from<IllPosedError, InputError> && std::derived_from<InputError, Error> &&
              std::derived_from<ResourceError, Error> && std::derived_from<OutputError, Error> &&
              std::derived_from<Interrupted, Error> && std::derived_from<ConvergenceError, Error> &&
              std::derived_from<Error, std::runtime_error>);

int failures = 0;

void expect(bool condition, int line = __builtin_LINE()) {
  if (!condition) std::printf("line %d fails\n", line), ++failures;
}

bool close(Complex value, Complex wanted) { return std::abs(value - wanted) < 1e-6; }

/// Designated initialisers fix the order of the fields.
void state_problems() {
  const Boundary ends{.left = EndCondition{.a = 1, .b = "a"}, .right = EndCondition::robin(1, 2.5), .phase = {}};
  const Problem problem{
      .potential = "x",
      .function = Function{.variables = {"x"}, .evaluate = [](auto x, std::span<double> v) { v[0] = x[0][0]; }},
      .geometry = Geometry::cartesian,
      .kinetic = 0.5,
      .mass = "a",
      .states = all_states,
      .first = 1,
      .tolerance = 1e-8,
      .l = 1,
      .dimension = 2,
      .m = -1,
      .magnetic_field = 2,
      .parameters = {{"a", std::size_t{3}}},
      .axes =
          {{.name = "x", .range = {{0, "pi"}}, .boundary = ends, .kinetic = 1, .mass = 2, .breaks = {1}, .points = 9}},
      .units = Units{.length = "nm", .energy = "eV", .mass = "u", .field = "T"},
      .tables = {{"U", Table{.file = "u.dat", .columns = {{1, 3}}, .length = "pm", .energy = "K", .x = {0}, .y = {1}}}},
      .observables = {{"T", "kinetic"}},
      .sweep = {{"a", {1, 2}}},
      .equation = "u' = 0",
      .conditions = {"u(0) = 1"},
      .near = Complex(1, 2),
      .probe = {{0.5}},
      .hamiltonian = "p^2"};
  const Axis axis = parse_problem(to_toml(parse_problem(to_json(problem)))).axes.at(0);
  expect(axis.breaks.at(0).text() == Number(1).text());
  for (const auto& boundary : {Boundary::periodic(), Boundary::antiperiodic(), Boundary::bloch(0.3)})
    expect(boundary.phase.has_value());
  expect(Boundary::dirichlet().left.value().a.text() == EndCondition::dirichlet().a.text());
  expect(Boundary::neumann().right.value().b.text() == EndCondition::neumann().b.text());
  for (const auto geometry : {Geometry::radial, Geometry::ring, Geometry::sphere, Geometry::polar,
                              Geometry::cylindrical, Geometry::spherical})
    expect(parse_problem(to_toml({.geometry = geometry})).geometry == geometry);
  std::FILE* file = std::fopen("problem.toml", "w");
  std::fputs("l = 2", file);
  std::fclose(file);
  expect(read_problem("problem.toml").l == 2);
}

void use_results() {
  Progress last{.step = 0, .steps = 0, .unknowns = 0, .shortfall = 0};
  const Options options{.threads = 1,
                        .max_memory = 1 << 30,
                        .allow_unconverged = true,
                        .progress = [&](const Progress& progress) { last = progress; },
                        .cancelled = [] { return false; }};
  const Result result = solve(
      {.function = Function::of("x", [](double x) { return x * x / 2; }), .states = 2, .observables = {{"x2", "x^2"}}},
      options);
  expect(result.completeness == Completeness::searched && result.completeness != Completeness::checked);
  expect(last.step > 0 && result.converged && result.unknowns > 0 && result.seconds > 0 && result.warnings.empty());
  expect(result.problem.states == 2 && result.geometry == Geometry::cartesian && result.coordinates.at(0) == "x");
  expect(result.values.empty() && !result.error && close(result.energies().at(0), 0.5));
  const State& state = result.states.at(1);
  expect(state.index == 1 && close(state.energy, 1.5) && state.error < 1e-9 && state.labels.size() <= 1);
  expect(!state.energy_imag && state.energy_text.empty() && !state.table_error);
  const Observable& spread = result.observables.at(0);
  expect(spread.name == "x2" && close(spread.matrix[1][1], 1.5) && spread.error < 1e-6 && spread.warning.empty());
  expect(close(observe(result, "kinetic").matrix[0][0], 0.25));

  const Wavefunction psi(result, 0);
  const std::vector<double> origin{0};
  const std::array points{std::span(origin)};
  expect(psi.is_real() && close(psi({0}), std::pow(pi, -0.25)) && close(psi.at(points)[0], psi.on_grid({origin})[0]));
  const Samples samples = sample(result);
  expect(samples.real && samples.error < 1e-6 && samples.shape.at(0) == samples.weights.size());
  expect(samples.coordinates.size() == 1 && samples.values.size() == 2);

  save(result, "result.npz");
  save_wavefunctions(result, "states.csv", {origin});
  expect(to_csv(std::get<Result>(load("result.npz"))) == to_csv(result));
  expect(to_svg(std::get<Result>(deserialise(serialise(result)))).find("</svg>") != std::string::npos);
  try {
    solve({.potential = "x^4", .axes = {{.name = "x", .points = 12}}});
    expect(false);
  } catch (const ConvergenceError& error) {
    expect(!error.result().converged);
  }
}

void use_components() {
  const Problem stated{
      .hamiltonian = "p^2", .channel_l = {0, 2}, .spin = "1/2", .fields = {"f"}, .order = Order::descending};
  const Problem read = parse_problem(to_toml(stated));
  expect(read.channel_l.at(1) == 2 && read.spin && read.fields.at(0) == "f" && read.order != Order::ascending);

  const Result result = solve({.potential = matrix_text({{"x^2/2", "1"}, {"1", "x^2/2"}}), .states = 1});
  expect(close(result.energies().at(0), -0.5) && close(result.states.at(0).weights.at(1), 0.5));
  const Wavefunction psi(result, 0);
  expect(psi.components() == 2 && close(psi.component(0)({0}), -psi.component(1)({0})));
  const Samples samples = sample(result);
  expect(samples.components == 2 && samples.values.at(0).size() == 2 * samples.weights.size());

  const auto fill = [](std::span<const std::span<const double>> x, std::span<double> values) {
    const std::size_t points = x[0].size();
    for (std::size_t i = 0; i < points; ++i) {
      values[i] = values[3 * points + i] = x[0][i] * x[0][i] / 2;
      values[points + i] = values[2 * points + i] = 1;
    }
  };
  const Function code{.variables = {"x"}, .evaluate = fill, .channels = 2, .is_complex = false};
  expect(close(solve({.function = code, .states = 1}).energies().at(0), -0.5));
}

void use_scattering() {
  const Problem read = parse_problem(to_toml({.order = Order::ascending, .energies = {1, 2}, .resonances = 3}));
  expect(read.energies.at(1) == 2 && read.resonances == 3);

  const Scattering line = scatter({.potential = "2*delta(x)", .energies = {0.5}}, Options()).scattering.value();
  const Series& through = line["transmission"];
  expect(line.energies.at(0) == 0.5 && line.series.size() == 2 && through.name == "transmission");
  expect(close(through.values.at(0), 0.2) && through.errors.at(0) < 1e-9 && through.table_errors.empty());
  const ScatteringLength core =
      scatter({.potential = "if(r < 2, inf, 0)", .energies = {1}}).scattering.value().scattering_length.value();
  expect(close(core.value, 2) && core.error < 1e-6 && !core.table_error);

  const Scattering coupled = scatter({.potential = "[[0, r < 1], [r < 1, 3]]", .energies = {1}}).scattering.value();
  const SMatrix& matrix = coupled.s_matrix.at(0);
  const Channel& channel = coupled.channels.at(matrix.open.at(0));
  expect(close(std::abs(matrix.entries.at(0).at(0)), 1) && matrix.error < 1e-9 && !matrix.table_error);
  expect(channel.component == 0 && channel.side == 1 && close(channel.threshold, 0));

  const State pole = solve({.potential = "8.125*sech(x)^2", .resonances = 1}).states.at(0);
  expect(close(pole.width.value(), 4) && pole.width_error.value() < 1e-6 && pole.state_error.has_value());
}

void use_sweeps() {
  const Problem problem{.potential = "a*x^2", .states = 1, .sweep = {{"a", {2, 8}}}};
  std::vector<SweepPoint> points;
  for (const Problem& point : sweep_problems(problem)) points.push_back(solve_point(point, {}));
  const Sweep levels = assemble_sweep(problem, points, {});
  expect(levels.converged() && levels.curve_count() == 1 && levels.seconds > 0 && levels.problem.sweep.size() == 1);
  const SweepPoint& point = levels.points.at(1);
  expect(point.parameters.at("a") == 8 && close(point.result.value().energies()[0], 2));
  expect(point.failure.empty() && point.curves.at(0) == 0);
  save(levels, "sweep.json");
  expect(to_csv(sweep(problem, {})) == to_csv(levels));
  expect(to_svg(std::get<Sweep>(deserialise(serialise(levels)))) == to_svg(levels));
}

void use_nodes_and_matrices() {
  for (const Quadrature<>& rule : {legendre(3), lobatto(3), radau(3), jacobi(3, 0, 0)})
    expect(close(rule.weights.sum(), 2));
  expect(close(chebyshev(3).weights.sum(), chebyshev_lobatto(3).weights.sum()) && close(laguerre(1, 2).nodes[0], 3));
  expect(close(equilibrium_nodes(2, "exp(-x^2/2)", std::pair(-9.0, 9.0))[1], hermite(2).nodes[1]));
  expect(close(equilibrium_nodes(
                   1, [](double x) { return 1 - x; }, -9, 9)[0],
               1));
  const Quad node = legendre<Quad>(2).nodes[1];
  expect(abs(3 * node * node - 1) < 1e-32);

  const Index n = 3;
  const Vector<double> x = colatitude_nodes(n);
  Warnings warnings;
  for (const Matrix<double>& identity :
       {polynomial_matrix(x, 0, &warnings), trigonometric_matrix(x, 0, &warnings), cosine_matrix(x, 0, &warnings),
        sine_matrix(x, 0, &warnings), cotangent_matrix(x, 0, &warnings), fourier_matrix(n, 0),
        polynomial_interpolation(x, x), trigonometric_interpolation(x, x), cosine_interpolation(x, x),
        sine_interpolation(x, x), fourier_interpolation(n, equispaced(n).nodes), rotation_matrix(n, 0),
        rotation_matrix(x, 0)})
    expect(close(identity(1, 1), 1) && close(identity(0, 1), 0));
  expect(shift_matrix(n)(1, 0) == 1 && close(shift_matrix(x)(1, 0), std::polar(1.0, x[1])));
  expect(close(shift_generator(n)(0, 1), -2 * pi / 3 * lz_matrix(n)(0, 1)) && lz_matrix(x, &warnings).rows() == n);
  const Eigenbasis<double, double> basis = lz_eigenbasis(n);
  expect(basis.values[2] == 1 && basis.vectors.cols() == n && close(std::abs(shift_eigenbasis(x).values[0]), 1));
  export_nodes(x, "nodes.csv");
  export_matrix(fourier_matrix(n), "real.npy");
  export_matrix(lz_matrix(n), "complex.json");
}

void use_operators() {
  Warnings warnings;
  const TensorGrid<> grid({TensorAxis<>{.nodes = lobatto(3).nodes, .basis = Basis::polynomial},
                           {equispaced(3).nodes, Basis::trigonometric},
                           {equispaced(2).nodes, Basis::fourier}},
                          &warnings);
  const auto first = [](std::span<const double> point) { return point[0]; };
  const Vector<double> x = grid.sample(first);
  const TensorOperator<> d = grid.derivative(0, 1), q = grid.coordinate(0);
  const TensorGrid<>::Operator zero = -(2 * d * 0.5 - grid.along(0, polynomial_matrix(grid.axes()[0].nodes)) / 1) +
                                      (1 + grid.coefficient(first) - 1) + (1 - grid.diagonal(x) + 1) -
                                      2 * grid.identity();
  Matrix<double> image;
  d.apply(x, image);
  expect(close(image(0), 1) && close((zero * x)(0), 0) && close(q.adjoint().dense()(0, 0), -1));
  expect(d.size() == grid.size() && !(TensorOperator<>::Complex(0, 1) * d).is_real());
  expect(close(grid.interpolate(x, Matrix<double>::Constant(1, 3, 0.5))[0], 0.5));
  export_matrix(d.sparse(), "real.mtx");
  export_matrix(d.sparse<Complex>(), "complex.mtx");
}

void use_the_sphere() {
  Warnings warnings;
  const SphereGrid<> sphere(SphereScheme::legendre, 3, 5);
  expect(SphereGrid<>(SphereScheme::trigonometric, sphere.theta(), 0, &warnings).max_degree() == 1);
  expect(SphereGrid<>(SphereScheme::cotangent, 3).phi().size() == 7 && sphere.size() == 15);
  const SphereState<> state = sphere.spectrum(&warnings).at(0);
  expect(close(state.eigenvalue, 0) && state.l == 0 && state.m == 0 && state.s == 1);
  expect(state.exact && state.error < 1e-9 && state.vector_error < 1e-8);

  const Vector<SphereGrid<>::Complex> y = sphere.harmonic(1, 1);
  const SphereGrid<>::Operator zero =
      sphere.lx() * sphere.lx() + sphere.ly() * sphere.ly() - sphere.raising() * sphere.lowering() + sphere.lz();
  expect(close((zero * y)(0), 0) && close((sphere.l2() * y)(0), 2.0 * y[0]) &&
         close(sphere.eigenvectors(1)(0, 0), y[0]));
  expect(close(sphere.l2_symmetric().dense().trace(), sphere.l2().dense().trace()) && sphere.l2_block(1).rows() == 3);
  expect(sphere.diagonal(sphere.similarity()).size() == sphere.coefficient([](auto p) { return p[0]; }).size());
  expect(close(sphere.to_values(sphere.to_coefficients(y))[0], y[0]));
  expect(close(sphere.interpolate(y, sphere.theta().head(1), sphere.phi().head(1))[0], y[0]));
}

}  // namespace

int main() {
  expect(!version().empty());
  try {
    for (const auto part : {state_problems, use_results, use_sweeps, use_nodes_and_matrices, use_operators,
                            use_the_sphere, use_components, use_scattering})
      part();
  } catch (const std::exception& error) {
    std::puts(error.what());
    return 1;
  }
  return failures == 0 ? 0 : 1;
}
