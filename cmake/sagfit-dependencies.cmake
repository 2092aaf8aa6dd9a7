# Finds what the sagfit libraries link. Both the build and the installed package use it.

# For libraries that have no CMake package of their own, or one that needs a C compiler.
function(sagfit_import name header)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "" "LIBRARIES;FOLDERS")
  if(TARGET sagfit_deps::${name})
    return()
  endif()
  find_path(SAGFIT_${name}_INCLUDE_DIR ${header} PATH_SUFFIXES ${arg_FOLDERS})
  set(library "")
  if(arg_LIBRARIES)
    find_library(SAGFIT_${name}_LIBRARY NAMES ${arg_LIBRARIES} PATH_SUFFIXES ${arg_FOLDERS})
    set(library "${SAGFIT_${name}_LIBRARY}")
  endif()
  mark_as_advanced(SAGFIT_${name}_INCLUDE_DIR SAGFIT_${name}_LIBRARY)
  if(SAGFIT_${name}_INCLUDE_DIR AND (library OR NOT arg_LIBRARIES))
    add_library(sagfit_deps::${name} INTERFACE IMPORTED)
    set_target_properties(sagfit_deps::${name} PROPERTIES
      INTERFACE_INCLUDE_DIRECTORIES "${SAGFIT_${name}_INCLUDE_DIR}"
      INTERFACE_LINK_LIBRARIES "${library}")
  endif()
endfunction()

function(sagfit_list_missing result)
  set(missing "")
  foreach(target IN LISTS ARGN)
    if(NOT TARGET ${target})
      string(REPLACE "sagfit_deps::" "" name ${target})
      list(APPEND missing ${name})
    endif()
  endforeach()
  set(${result} "${missing}" PARENT_SCOPE)
endfunction()

macro(sagfit_find_core_dependencies result)
  find_package(fmt QUIET)
  find_package(OpenMP QUIET COMPONENTS CXX)
  find_package(Threads QUIET)
  sagfit_import(cholmod cholmod.h LIBRARIES cholmod FOLDERS suitesparse)
  sagfit_import(highway hwy/highway.h LIBRARIES hwy)
  # The generic names, so that CHOLMOD and sagfit share whichever BLAS the system selects.
  sagfit_import(blas cblas.h LIBRARIES blas openblas FOLDERS openblas)
  sagfit_import(lapack cblas.h LIBRARIES lapack openblas FOLDERS openblas)
  sagfit_list_missing(${result} fmt::fmt OpenMP::OpenMP_CXX Threads::Threads sagfit_deps::cholmod
                      sagfit_deps::highway sagfit_deps::blas sagfit_deps::lapack)
endmacro()

macro(sagfit_find_io_dependencies result)
  sagfit_import(hdf5 hdf5.h LIBRARIES hdf5_serial hdf5 FOLDERS hdf5/serial)
  sagfit_import(png png.h LIBRARIES png)
  sagfit_import(pugixml pugixml.hpp LIBRARIES pugixml)
  sagfit_import(xxhash xxhash.h LIBRARIES xxhash)
  sagfit_import(matio matio.h LIBRARIES matio)
  sagfit_import(md md5.h LIBRARIES md)
  sagfit_import(tiff tiffio.h LIBRARIES tiff)
  sagfit_import(zip zip.h LIBRARIES zip)
  sagfit_import(zlib zlib.h LIBRARIES z)
  find_package(tomlplusplus QUIET)
  sagfit_list_missing(${result} sagfit_deps::hdf5 sagfit_deps::png sagfit_deps::pugixml
                      sagfit_deps::xxhash sagfit_deps::matio sagfit_deps::md sagfit_deps::tiff
                      sagfit_deps::zip sagfit_deps::zlib tomlplusplus::tomlplusplus)
endmacro()
