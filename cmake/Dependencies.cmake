find_package(Threads REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Boost 1.74 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(CLI11 REQUIRED)
find_library(KETGRID_OPENBLAS openblas REQUIRED)

function(ketgrid_link_dependencies target)
  target_link_libraries(${target}
    PUBLIC Eigen3::Eigen Boost::headers
    PRIVATE ${KETGRID_OPENBLAS} Threads::Threads fmt::fmt nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
  if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    target_link_libraries(${target} PUBLIC quadmath)
  endif()
endfunction()
