// A libFuzzer target for everything that reads a user's text. Anything but an InputError is a fault.
#include <array>
#include <cstdint>
#include <cstdlib>
#include <string>

#include "formula/evaluator.hpp"
#include "formula/parser.hpp"
#include "ketgrid/errors.hpp"
#include "ketgrid/problem_file.hpp"
#include "problem/data_file.hpp"
#include "problem/model.hpp"
#include "problem/text_file.hpp"

namespace {

using namespace ketgrid;
using namespace ketgrid::detail;

void evaluate(const Formula& formula) {
  const std::array points{-1e300, -2.0, 0.0, 0.7, 900.0};
  const std::array<std::span<const double>, 6> variables{points, points, points, points, points, points};
  std::array<double, points.size()> values{}, bounds{};
  std::array<Complex, points.size()> complex_values{};
  Evaluator<double>{formula}(variables, values);
  BoundedEvaluator{formula}(variables, values, bounds);
  Evaluator<Complex, double>{formula}(variables, complex_values);
}

void read_equation(const std::string& text) { parse_equation(text, make_model({.equation = text}).scope, "equation"); }

void read_table(const std::string& bytes) {
  const auto values = parse_columns(decode_text(bytes, "table"), "table", 2).values;
  const Model model = make_model({.tables = {{"U", {.x = values[0], .y = values[1]}}}});
  // A table that is accepted has a value everywhere.
  std::vector<double> points{-1e3, 1e3}, results(values[0].size() + 1);
  for (std::size_t k = 1; k < values[0].size(); ++k) points.push_back((values[0][k - 1] + values[0][k]) / 2);
  const std::span<const double> variable(points);
  Evaluator<double>{model.potential}({&variable, 1}, results);
  for (const double result : results) {
    if (isnan(result)) std::abort();
  }
}

void read_problem_text(const std::string& text) {
  Problem problem = parse_problem(text);
  if (to_toml(parse_problem(to_toml(problem))) != to_toml(problem)) std::abort();
  problem.function.reset();
  for (auto& entry : problem.tables) entry.second.file.clear();
  evaluate(make_model(problem).potential);
}

}  // namespace

/// The first byte chooses the reader.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const std::string text(data + 1, data + size);
  try {
    if (data[0] == 'f') evaluate(make_model({.potential = text}).potential);
    if (data[0] == 'h') evaluate(make_model({.hamiltonian = text}).potential);
    if (data[0] == 'e') read_equation(text);
    if (data[0] == 't') read_table(text);
    if (data[0] == 'p') read_problem_text(text);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}
