#include <cstring>

#include "io/npy.hpp"
#include "io/report.hpp"
#include "io/saved/zip.hpp"
#include "results/support.hpp"

namespace ketgrid::test {
namespace {

std::vector<double> npz_array(const std::string& path, const std::string& name) {
  const auto archive = contents_of(path);
  const auto payload = detail::npy_payload(detail::read_zip(archive).at(name + ".npy"));
  std::vector<double> values(payload.size() / sizeof(double));
  std::memcpy(values.data(), payload.data(), payload.size());
  return values;
}

TEST(Files, AResultComesBackWhole) {
  const Scratch folder;
  for (const std::string keys :
       {"'potential': 'x^2', 'states': 3, 'observables': {'pole': '1/x', 'wave': 'exp(i*x)'}",
        "'potential': 'x^4', 'states': 1, 'tolerance': 1e-20", "'potential': 'cos(theta)', 'states': 4",
        "'potential': 'x^2 + y^2 + x*y', 'states': 2", "'equation': '-u_xx + i*x^3*u = E*u', 'states': 2",
        "'equation': 'u_xx = i', 'conditions': ['u(0) = 0', 'u(1) = 1'], 'probe': [[0.5]]"}) {
    const auto result = solved(keys);
    save(result, folder / "r.npz");
    save(result, folder / "r.JSON");
    for (const auto& copy : {load(folder / "r.npz"), load(folder / "r.JSON"), deserialise(serialise(result))}) {
      const auto& loaded = std::get<Result>(copy);
      EXPECT_EQ(detail::to_json_report(loaded), detail::to_json_report(result));
      EXPECT_EQ(to_toml(loaded.problem), to_toml(result.problem));
      EXPECT_EQ(sample(loaded).values, sample(result).values) << keys;
    }
  }
}

TEST(Files, ASweepComesBackWhole) {
  const auto levels = sweep(problem_of("'potential': 'a*x^2', 'states': 2, 'sweep': {'a': [2, -1, 0.1]}"));
  const auto loaded = std::get<Sweep>(deserialise(serialise(levels)));
  EXPECT_EQ(detail::to_json_report(loaded), detail::to_json_report(levels));
  EXPECT_EQ(observe(loaded.points[2].result.value(), "a*x^2").matrix,
            observe(levels.points[2].result.value(), "a*x^2").matrix);
}

TEST(Files, AResultOutlivesItsTableAndItsCode) {
  const Scratch folder;
  std::ofstream table(folder / "v.dat");
  for (int k = -40; k <= 40; ++k) table << k / 5.0 << ' ' << k * k / 50.0 << '\n';
  table.close();
  const auto tabulated = solve({.potential = "v(x)", .states = 1, .tables = {{"v", {.file = folder / "v.dat"}}}});
  std::filesystem::remove(folder / "v.dat");
  const auto coded = solve({.function = Function::of("x", [](double x) { return x * x / 2; }), .states = 1});
  for (const auto& result : {tabulated, coded}) {
    const auto loaded = std::get<Result>(deserialise(serialise(result)));
    EXPECT_CLOSE(observe(loaded, "x^2").matrix[0][0], 0.5, 1e-4);
    EXPECT_THAT(to_svg(loaded), HasSubstr("</svg>"));
  }
}

// These files must never be rewritten: they stand for what users have stored.
TEST(Files, FormatOneStillOpens) {
  const auto rotor = std::get<Result>(load("tests/results/format1/rotor.json"));
  EXPECT_NEAR(rotor.states.at(1).energy, 1, 1e-12);
  EXPECT_CLOSE(Wavefunction(rotor, 1)({0.4, 1}), std::sqrt(3 / (4 * pi)) * std::cos(0.4), 1e-9);
  const auto valley = std::get<Result>(load("tests/results/format1/valley.npz"));
  EXPECT_CLOSE(Wavefunction(valley)({0.5, -0.3}), std::pow(3, 0.25) / std::sqrt(pi) * std::exp(-0.19), 1e-4);
  const auto wells = std::get<Sweep>(load("tests/results/format1/sweep.npz"));
  EXPECT_FALSE(wells.points.at(0).result);
  EXPECT_CLOSE(wells.points.at(1).result.value().observables.at(0).matrix[0][1], std::sqrt(0.5), 1e-6);
  EXPECT_CLOSE(Wavefunction(wells.points[1].result.value())({0}), std::pow(pi, -0.25), 1e-6);
}

TEST(Files, DamageIsFoundOrHarmless) {
  const auto result = solved("'potential': 'x^2', 'states': 1, 'tolerance': 1e-3");
  const auto bytes = serialise(result);
  for (std::size_t k = 0; k < bytes.size(); k += 7) {
    EXPECT_THROW(deserialise(bytes.substr(0, k)), InputError);
    auto changed = bytes;
    changed[k] ^= 0x10;
    try {
      EXPECT_EQ(serialise(std::get<Result>(deserialise(changed))), bytes);
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), testing::ContainsRegex("damaged|not a saved result"));
    }
  }
}

TEST(Files, RefusalsSayWhy) {
  const auto refusal = [](const std::string& bytes, const char* reason) {
    EXPECT_THAT([&] { deserialise(bytes); }, ThrowsMessage<InputError>(HasSubstr(reason)));
  };
  refusal(R"({"format": 3})", "needs a newer ketgrid");
  refusal(R"({"format": 1, "problem": {}})", "damaged");
  refusal("index,energy", "not a saved result");
  auto text = contents_of("tests/results/format1/rotor.json");
  refusal(text.insert(text.find("\"coefficients\": [") + 17, "1, "), "size of a state");
  EXPECT_THAT([] { load("no-such.npz"); }, ThrowsMessage<InputError>(HasSubstr("cannot read no-such.npz")));
  EXPECT_THAT([] { save(Result{}, "r.xlsx"); }, ThrowsMessage<InputError>(HasSubstr(".npz, .json, .csv or .svg")));
}

TEST(Files, ArraysForNumPy) {
  const Scratch folder;
  const auto result = solved("'potential': 'x^2 + 3*y^2', 'states': 2");
  save(result, folder / "r.npz");
  EXPECT_EQ(npz_array(folder / "r.npz", "energies"), result.energies());
  EXPECT_EQ(npz_array(folder / "r.npz", "weights"), sample(result).weights);
  save_wavefunctions(result, folder / "w.npz", {{0.1, 0.2, 0.3}, {0.4, 0.5}});
  EXPECT_THAT(contents_of(folder / "w.npz"), HasSubstr("'fortran_order': True, 'shape': (2,3,2,)"));
  EXPECT_CLOSE(Wavefunction(result, 1)({0.3, 0.4}), npz_array(folder / "w.npz", "wavefunctions").at(1 + 2 * 2), 1e-14);
}

TEST(Files, CsvKeepsTextAsText) {
  Result result{.converged = true, .states = {{.index = 3, .energy = -0.5, .error = 1e-12, .labels = {{"l", 1}}}}};
  result.observables = {{"a,\"b\"", {{2.0}}}};
  EXPECT_EQ(to_csv(result), "index,energy,error,unit,l,\"<a,\"\"b\"\">\",converged\n3,-0.5,1e-12,hartree,1,2,true\n");
  const Sweep failed{problem_of("'sweep': {'a': [1]}"), {{.parameters = {{"a", 1}}, .failure = "=1+1"}}};
  EXPECT_EQ(to_csv(failed), "a,converged,failure\n1,false,'=1+1\n");

  const Scratch folder;
  save_wavefunctions(solved("'states': 1, 'axes': {'x': {'range': [0, 2]}}"), folder / "w.csv", {{1, 3}});
  EXPECT_THAT(contents_of(folder / "w.csv"), testing::MatchesRegex("x,psi_0\n1,(1|1.00000.*|0.99999.*)\n3,0\n"));
}

}  // namespace
}  // namespace ketgrid::test
