add_library(sagfit_c SHARED boundary.cpp problem.cpp surface.cpp)
add_library(sagfit::c ALIAS sagfit_c)
sagfit_configure(sagfit_c)
sagfit_compile_in_groups(sagfit_c)
# Its users write C, so they are asked for no C++ standard.
set_target_properties(sagfit_c PROPERTIES OUTPUT_NAME sagfit EXPORT_NAME c SOVERSION 1
                      INTERFACE_COMPILE_FEATURES "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_options(sagfit_c PRIVATE $<$<CONFIG:Release>:-O2>)
target_include_directories(sagfit_c PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(sagfit_c PRIVATE sagfit::io)
# A host such as MATLAB may unload it, and OpenMP's idle threads would then lose their code.
target_link_options(sagfit_c PRIVATE "LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map" "LINKER:-z,nodelete")
