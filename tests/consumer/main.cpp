#include <cmath>
#include <cstdio>
#include <ketgrid/angular.hpp>
#include <ketgrid/export.hpp>
#include <ketgrid/files.hpp>
#include <ketgrid/nodes.hpp>
#include <ketgrid/problem_file.hpp>
#include <ketgrid/quad.hpp>
#include <ketgrid/wavefunctions.hpp>

int main() {
  const double ground = ketgrid::solve(ketgrid::parse_problem("potential = 'x^2/2'")).states.front().energy;
  const double casimir = ketgrid::SphereGrid<>(ketgrid::SphereScheme::legendre, 3).spectrum()[8].eigenvalue.real();
  const ketgrid::Quad node = ketgrid::legendre<ketgrid::Quad>(2).nodes[1];
  std::printf("E = %.10f, l(l+1) = %.10f\n", ground, casimir);
  return std::abs(ground - 0.5) < 1e-10 && std::abs(casimir - 6) < 1e-13 && abs(3 * node * node - 1) < 1e-32 ? 0 : 1;
}
