find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS bindings/module.cpp bindings/solving.cpp bindings/results.cpp
  bindings/diagrams.cpp bindings/toolkit.cpp)
ketgrid_link_internals(_core)
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
nanobind_add_stub(ketgrid_stub MODULE _core OUTPUT _core.pyi PYTHON_PATH $<TARGET_FILE_DIR:_core> DEPENDS _core)

# The module and the program sit beside their own copy of every library but the C and C++ runtimes.
set_target_properties(_core ketgrid_cli PROPERTIES INSTALL_RPATH $ORIGIN/../ketgrid.libs)
install(TARGETS _core ketgrid_cli RUNTIME_DEPENDENCY_SET libraries LIBRARY DESTINATION ketgrid RUNTIME DESTINATION ketgrid)
install(RUNTIME_DEPENDENCY_SET libraries DESTINATION ketgrid.libs
  PRE_EXCLUDE_REGEXES "^ld-" "^lib(c|m|dl|rt|pthread|gcc_s|stdc\\+\\+)\\.so")
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/_core.pyi DESTINATION ketgrid)
install(FILES _ketgrid_command.py DESTINATION .)

file(GLOB openblas_licence ${openblas_folder}/../../scipy_openblas32-*.dist-info/licenses/LICENSE.txt)
install(FILES ${openblas_licence} DESTINATION ketgrid.libs RENAME openblas.LICENSE)
foreach(package libfmt-dev libtomlplusplus-dev libquadmath0)
  install(FILES /usr/share/doc/${package}/copyright DESTINATION ketgrid.libs RENAME ${package}.LICENSE OPTIONAL)
endforeach()
