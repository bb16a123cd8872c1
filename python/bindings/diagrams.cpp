#include "bindings.hpp"
#include "io/plot/diagram.hpp"

namespace ketgrid::python {
namespace {

/// One field of all the points of a curve.
template <auto field>
auto point_column(const detail::DiagramCurve& curve) {
  std::vector<double> column;
  for (const auto& point : curve.points) column.push_back(point.*field);
  return to_numpy(std::move(column));
}

}  // namespace

void bind_diagrams(nb::module_& module) {
  using namespace detail;
  nb::class_<PlotAxis>(module, "PlotAxis")
      .def("limits", [](const PlotAxis& axis) { return std::pair(axis.range.lower, axis.range.upper); })
      .def_ro("title", &PlotAxis::title)
      .def_ro("logarithmic", &PlotAxis::logarithmic);
  nb::class_<DiagramCurve>(module, "DiagramCurve")
      .def_ro("label", &DiagramCurve::label)
      .def_ro("colour", &DiagramCurve::colour)
      .def("x", point_column<&DiagramPoint::x>)
      .def("y", point_column<&DiagramPoint::y>)
      .def("marked", point_column<&DiagramPoint::marked>)
      .def("converged", point_column<&DiagramPoint::converged>);
  nb::class_<DiagramPanel>(module, "DiagramPanel")
      .def_ro("x", &DiagramPanel::x)
      .def_ro("y", &DiagramPanel::y)
      .def_ro("curves", &DiagramPanel::curves);
  nb::class_<Diagram>(module, "Diagram").def_ro("title", &Diagram::title).def_ro("panels", &Diagram::panels);
}

}  // namespace ketgrid::python
