include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

install(TARGETS ketgrid_cli)
install(TARGETS ketgrid EXPORT ketgrid-targets)
install(DIRECTORY include/ketgrid DESTINATION include)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)

get_property(KETGRID_CONSUMER_PACKAGES GLOBAL PROPERTY KETGRID_SYSTEM_PACKAGES)
list(REMOVE_ITEM KETGRID_CONSUMER_PACKAGES CLI11 nlohmann_json)
configure_file(cmake/ketgrid-config.cmake.in ketgrid-config.cmake @ONLY)
write_basic_package_version_file(ketgrid-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT ketgrid-targets NAMESPACE ketgrid:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/ketgrid)
install(FILES ${PROJECT_BINARY_DIR}/ketgrid-config.cmake ${PROJECT_BINARY_DIR}/ketgrid-config-version.cmake
  DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/ketgrid)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The ketgrid project")
set(CPACK_PACKAGE_DESCRIPTION "A command and a C++ library for the bound states of a potential and for linear equations.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Needed only for building against the library.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libeigen3-dev, libboost-dev, libfmt-dev, libtomlplusplus-dev, libopenblas-dev")
include(CPack)
