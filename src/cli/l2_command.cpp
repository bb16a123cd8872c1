#include <fmt/core.h>

#include <algorithm>
#include <chrono>

#include "cli/toolkit_flags.hpp"
#include "io/atomic_file.hpp"
#include "io/json.hpp"
#include "ketgrid/angular.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/export.hpp"

namespace ketgrid::cli {
namespace {

using detail::ArrayFormat;

struct L2Report {
  std::string scheme;
  Vector<double> theta, phi;
  std::vector<SphereState<>> states{};
  Warnings warnings{};
  double seconds = 0;
};

SphereGrid<> sphere_from_flags(const Arguments& arguments, const std::string& scheme_name, Warnings& warnings) {
  const auto scheme = SphereScheme(choose("--scheme", scheme_name, {"trigonometric", "cotangent", "legendre"}));
  const Index n_phi = count_flag(arguments, "--n-phi").value_or(0);
  if (const auto source = arguments.get("--nodes"))
    return {scheme, chosen_nodes(arguments, source, "--n-theta", NodeUse::colatitudes).nodes, n_phi, &warnings};
  const auto n_theta = count_flag(arguments, "--n-theta");
  if (!n_theta) throw InputError("give the number of colatitudes with --n-theta");
  return {scheme, *n_theta, n_phi};
}

/// Rounding decides the order within an exact multiplet; for people it is put in the order of m.
std::string l2_table(const L2Report& report) {
  auto states = report.states;
  std::ranges::stable_sort(states, {}, [](const SphereState<>& state) {
    return std::pair(state.exact ? state.l * (state.l + 1.0) : state.eigenvalue.real(), state.s);
  });
  std::string text =
      fmt::format("L^2 by the {} scheme on {} x {} nodes: {} of {} states are exact\n{:>7}{:>5}{:>6}  {:<27}exact\n",
                  report.scheme, report.theta.size(), report.phi.size(),
                  std::ranges::count(states, true, &SphereState<>::exact), states.size(), "s", "l", "m", "eigenvalue");
  for (const auto& state : states) {
    const double real = std::abs(state.eigenvalue.real()) < 1e-10 ? 0 : state.eigenvalue.real();
    const double imaginary = state.eigenvalue.imag();
    const std::string value =
        imaginary == 0 ? fmt::format("{:.10g}", real) : fmt::format("{:.7g}{:+.7g}i", real, imaginary);
    text += fmt::format("{:>7}{:>5}{:>6}  {:<27}{}\n", state.s, state.l, state.m, value, state.exact ? "yes" : "no");
  }
  return text;
}

std::string l2_csv(const L2Report& report) {
  std::string text = "s,l,m,energy,energy_imag,error,vector_error,exact\n";
  for (const auto& state : report.states)
    text += fmt::format("{},{},{},{},{},{},{},{:d}\n", state.s, state.l, state.m, state.eigenvalue.real(),
                        state.eigenvalue.imag(), state.error, state.vector_error, state.exact);
  return text;
}

std::string l2_json(const L2Report& report) {
  using detail::Json;
  const bool complex =
      std::ranges::any_of(report.states, [](const auto& state) { return state.eigenvalue.imag() != 0; });
  Json states = Json::array();
  for (const auto& state : report.states) {
    Json entry;
    entry["index"] = states.size();
    entry["energy"] = state.eigenvalue.real();
    if (complex) entry["energy_imag"] = state.eigenvalue.imag();
    entry["error"] = state.error;
    entry["vector_error"] = state.vector_error;
    entry["exact"] = state.exact;
    entry["labels"] = {{"l", state.l}, {"m", state.m}, {"s", state.s}};
    states.push_back(std::move(entry));
  }
  Json document{{"format", detail::first_format},
                {"scheme", report.scheme},
                {"unknowns", report.states.size()},
                {"seconds", report.seconds},
                {"warnings", report.warnings},
                {"theta", std::vector(report.theta.begin(), report.theta.end())},
                {"phi", std::vector(report.phi.begin(), report.phi.end())}};
  document["states"] = std::move(states);
  return detail::json_text(document);
}

ArrayFormat require_state_format(ArrayFormat format) {
  if (format == ArrayFormat::npy || format == ArrayFormat::mtx)
    throw InputError("the states are written as a table, csv or json; for the matrix use --matrix FILE");
  return format;
}

std::string l2_text(const L2Report& report, ArrayFormat format) {
  return format == ArrayFormat::json ? l2_json(report) : format == ArrayFormat::csv ? l2_csv(report) : l2_table(report);
}

ExitStatus run_l2(const Arguments& arguments) {
  const ArrayFormat format = require_state_format(checked_outputs(arguments));
  for (const auto& path : arguments.all("--output")) require_state_format(detail::array_format_of(path));
  if (!arguments.has("--matrix")) refuse_flags(arguments, {"--symmetric"}, "the states, only to --matrix");
  const auto start = std::chrono::steady_clock::now();
  L2Report report{arguments.get("--scheme").value_or("legendre"), {}, {}};
  const SphereGrid<> sphere = sphere_from_flags(arguments, report.scheme, report.warnings);
  for (const auto& path : arguments.all("--matrix")) {
    const auto l2 = arguments.has("--symmetric") ? sphere.l2_symmetric() : sphere.l2();
    export_matrix(l2.sparse(), path);
  }
  report.theta = sphere.theta(), report.phi = sphere.phi();
  report.states = sphere.spectrum(&report.warnings);
  report.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  for (const auto& warning : report.warnings) warn(warning);
  for (const auto& path : arguments.all("--output"))
    detail::write_file(path, l2_text(report, detail::array_format_of(path)));
  if (arguments.has("--format") || !arguments.has("--output")) print(l2_text(report, format));
  return success;
}

}  // namespace

Command l2_command() {
  return {"l2",
          "List the eigenvalues of the paper's matrices for L^2",
          {{"--scheme", "SCHEME", "trigonometric (eq. 30), cotangent (eq. 35) or legendre (default)"},
           {"--n-theta", "N", "The number of colatitudes"},
           {"--n-phi", "M", "The number of azimuths (default: the least that the scheme allows)"},
           {"--nodes", "FAMILY|FILE",
            "Other colatitudes than the scheme's own; a family on [-1, 1] is taken as cos(theta)"},
           {"--format", "FORMAT", "table (default), csv or json"},
           {"-o,--output", "FILE", "Write the states to a .csv or .json file"},
           {"--matrix", "FILE", "Write the full matrix to a .csv, .json, .npy or .mtx file"},
           {"--symmetric", "", "With --matrix: write its symmetric form"}},
          run_l2,
          "Examples:\n  ketgrid l2 --scheme trigonometric --n-theta 5\n  ketgrid l2 --n-theta 16 --matrix l2.mtx -o "
          "states.csv"};
}

}  // namespace ketgrid::cli
