include(FetchContent)
if(POLICY CMP0135)
  cmake_policy(SET CMP0135 NEW)
endif()

# Sets `result` to the folder of a package from PyPI, which pip provides while it builds a wheel; otherwise empty.
function(ketgrid_pypi_folder result distribution folder)
  set(path "")
  if(SKBUILD)
    execute_process(
      COMMAND ${Python_EXECUTABLE} -c
        "import importlib.metadata as m; print(m.distribution('${distribution}').locate_file('${folder}'))"
      OUTPUT_VARIABLE path OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  endif()
  set(${result} "${path}" PARENT_SCOPE)
endfunction()

function(ketgrid_import_headers target folder)
  add_library(${target} INTERFACE IMPORTED)
  target_include_directories(${target} INTERFACE ${folder})
endfunction()

# Defines `target` from PyPI's headers, else from the system's package, else from a download that is pinned by its hash.
function(ketgrid_require package target)
  cmake_parse_arguments(PARSE_ARGV 2 ARG "" "VERSION;DEBIAN;URL;SHA256;DEFINE" "PYPI")
  if(ARG_PYPI)
    ketgrid_pypi_folder(headers ${ARG_PYPI})
    if(headers)
      ketgrid_import_headers(${target} ${headers})
      return()
    endif()
  endif()
  find_package(${package} ${ARG_VERSION} QUIET)
  if(TARGET ${target})
    set_property(GLOBAL APPEND PROPERTY KETGRID_SYSTEM_PACKAGES ${package})
    return()
  endif()
  set(missing "ketgrid needs ${package} (on Debian and Ubuntu: apt install ${ARG_DEBIAN})")
  if(NOT ARG_URL)
    message(FATAL_ERROR "${missing}")
  endif()
  message(NOTICE "${missing}; trying to download it instead")
  FetchContent_Declare(${package} URL ${ARG_URL} URL_HASH SHA256=${ARG_SHA256} SOURCE_SUBDIR headers-only)
  FetchContent_MakeAvailable(${package})
  string(TOLOWER ${package} name)
  ketgrid_import_headers(${target} ${${name}_SOURCE_DIR}/include)
  target_compile_definitions(${target} INTERFACE ${ARG_DEFINE})
endfunction()

find_package(Threads REQUIRED)
ketgrid_require(Eigen3 Eigen3::Eigen VERSION 3.4 DEBIAN libeigen3-dev PYPI cmeel-eigen cmeel.prefix/include/eigen3)
ketgrid_require(Boost Boost::headers VERSION 1.74 DEBIAN libboost-dev PYPI boost-headers boost_headers/include)
ketgrid_require(nlohmann_json nlohmann_json::nlohmann_json DEBIAN nlohmann-json3-dev
  PYPI nlohmann-json nlohmann_json/include)
ketgrid_require(fmt fmt::fmt DEBIAN libfmt-dev DEFINE FMT_HEADER_ONLY
  URL https://github.com/fmtlib/fmt/archive/refs/tags/9.1.0.tar.gz
  SHA256 5dea48d1fcddc3ec571ce2058e13910a0d4a6bab4cc09a809d8b1dd1c88ae6f2)
ketgrid_require(tomlplusplus tomlplusplus::tomlplusplus DEBIAN libtomlplusplus-dev
  URL https://github.com/marzer/tomlplusplus/archive/refs/tags/v3.4.0.tar.gz
  SHA256 8517f65938a4faae9ccf8ebb36631a38c1cadfb5efa85d9a72e15b9e97d25155)
ketgrid_require(CLI11 CLI11::CLI11 DEBIAN libcli11-dev
  URL https://github.com/CLIUtils/CLI11/archive/refs/tags/v2.1.2.tar.gz
  SHA256 26291377e892ba0e5b4972cdfd4a2ab3bf53af8dac1f4ea8fe0d1376b625c8cb)

ketgrid_pypi_folder(openblas_folder scipy-openblas32 scipy_openblas32/lib)
if(SKBUILD AND NOT openblas_folder)
  message(FATAL_ERROR "A wheel of ketgrid carries its own BLAS: pip install scipy-openblas32")
elseif(SKBUILD)
  find_library(KETGRID_OPENBLAS scipy_openblas PATHS ${openblas_folder} NO_DEFAULT_PATH NO_CACHE REQUIRED)
else()
  find_library(KETGRID_OPENBLAS openblas)
  if(NOT KETGRID_OPENBLAS)
    message(FATAL_ERROR "ketgrid needs OpenBLAS (on Debian and Ubuntu: apt install libopenblas-dev)")
  endif()
endif()

function(ketgrid_link_dependencies target)
  target_link_libraries(${target}
    PUBLIC Eigen3::Eigen Boost::headers
    PRIVATE ${KETGRID_OPENBLAS} Threads::Threads $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
  # A downloaded library is used as headers alone, so an installed ketgrid does not need it.
  get_property(system_packages GLOBAL PROPERTY KETGRID_SYSTEM_PACKAGES)
  foreach(package fmt tomlplusplus)
    if(package IN_LIST system_packages)
      target_link_libraries(${target} PRIVATE ${package}::${package})
    else()
      target_link_libraries(${target} PRIVATE $<BUILD_INTERFACE:${package}::${package}>)
    endif()
  endforeach()
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    target_link_libraries(${target} PUBLIC quadmath)
  endif()
  if(SKBUILD)
    target_compile_definitions(${target} PRIVATE KETGRID_PREFIXED_BLAS)
  endif()
endfunction()
