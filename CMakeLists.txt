cmake_minimum_required(VERSION 3.18)
project(gr-mimo VERSION 0.3.0 LANGUAGES C CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(GNUInstallDirs)

# GNU Radio's package file overwrites PYTHON_EXECUTABLE with the interpreter it was built for.
set(MIMO_PYTHON "${PYTHON_EXECUTABLE}" CACHE FILEPATH "Python to install for (default: GNU Radio's)")
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's Boost.Test support, which is not used")
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital)
# Eigen 5 refuses to stand in for 3.4, although it can.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "Eigen ${Eigen3_VERSION} is too old: 3.4 or later is needed")
endif()
find_package(hwy REQUIRED)
include(cmake/Python.cmake)

option(MIMO_SANITIZE "Build with AddressSanitizer, UBSan and assertions" OFF)
if(MIMO_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -D_GLIBCXX_ASSERTIONS")
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

add_subdirectory(lib)
add_subdirectory(python/mimo)
add_subdirectory(soapy)

if(SKBUILD)
  set(MIMO_DATA_DIR "${SKBUILD_DATA_DIR}/share")
else()
  set(MIMO_DATA_DIR "${CMAKE_INSTALL_DATADIR}")
  install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  configure_file(apps/gr_mimo.in gr_mimo @ONLY)
  install(PROGRAMS ${PROJECT_BINARY_DIR}/gr_mimo DESTINATION ${CMAKE_INSTALL_BINDIR})
endif()
install(DIRECTORY grc/ DESTINATION ${MIMO_DATA_DIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${MIMO_DATA_DIR}/gnuradio/examples/mimo
        FILES_MATCHING PATTERN "*.grc")
include(cmake/Launchers.cmake)
