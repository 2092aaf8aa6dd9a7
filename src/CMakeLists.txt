find_package(Eigen3 3.4 REQUIRED NO_MODULE)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS
     support/*.cpp linalg/*.cpp basis/*.cpp curve/*.cpp surface/*.cpp profile/*.cpp fit/*.cpp optics/*.cpp
     analysis/*.cpp design/*.cpp)
sagfit_add_library(core ${core_sources})
sagfit_compile_in_groups(sagfit_core "fit" "support|linalg|basis|curve|surface|profile|optics|analysis|design")
target_link_libraries(sagfit_core PRIVATE
  $<BUILD_INTERFACE:Eigen3::Eigen> OpenMP::OpenMP_CXX Threads::Threads ${CMAKE_DL_LIBS}
  sagfit_deps::cholmod sagfit_deps::highway sagfit_deps::lapack sagfit_deps::blas)
# Processors without AVX2 take the baseline path, and we make the threads ourselves.
target_compile_definitions(sagfit_core PRIVATE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4)" EIGEN_DONT_PARALLELIZE)

if(SAGFIT_IO)
  file(GLOB_RECURSE io_sources CONFIGURE_DEPENDS io/*.cpp jobs/*.cpp)
  sagfit_add_library(io ${io_sources})
  sagfit_compile_in_groups(sagfit_io "io/(formats|text|tables)" "io|jobs")
  # Parsing and printing gain nothing from -O3, which is slower to compile.
  target_compile_options(sagfit_io PRIVATE $<$<CONFIG:Release>:-O2>)
  target_link_libraries(sagfit_io PUBLIC sagfit::core PRIVATE
    Threads::Threads sagfit_deps::xxhash sagfit_deps::hdf5 sagfit_deps::png sagfit_deps::pugixml
    sagfit_deps::matio sagfit_deps::md sagfit_deps::tiff sagfit_deps::zip sagfit_deps::zlib
    tomlplusplus::tomlplusplus $<BUILD_INTERFACE:sagfit_deps::fast_float> $<BUILD_INTERFACE:sagfit_deps::json>)
endif()

if(SAGFIT_C)
  add_subdirectory(c)
endif()
if(SAGFIT_PYTHON)
  add_subdirectory(python)
endif()
