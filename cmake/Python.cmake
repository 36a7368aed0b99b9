# Chooses the interpreter, checks that GNU Radio lives in it, and finds where packages go.

if(MIMO_PYTHON)
  set(MIMO_INTERPRETER "${MIMO_PYTHON}")
else()
  set(MIMO_INTERPRETER "${PYTHON_EXECUTABLE}")
endif()

execute_process(COMMAND "${MIMO_INTERPRETER}" -c "import gnuradio.gr"
                RESULT_VARIABLE import_failed OUTPUT_QUIET ERROR_QUIET)
if(import_failed AND SKBUILD)
  # pip hides the installed packages from a build, through the environment.
  execute_process(COMMAND "${MIMO_INTERPRETER}" -E -c "import gnuradio.gr"
                  RESULT_VARIABLE import_failed OUTPUT_QUIET ERROR_QUIET)
endif()
if(import_failed)
  message(FATAL_ERROR
    "${MIMO_INTERPRETER} cannot import GNU Radio, which was built for ${PYTHON_EXECUTABLE}. "
    "Use that Python, or a virtual environment made with "
    "'${PYTHON_EXECUTABLE} -m venv --system-site-packages'.")
endif()

# The extension must come from the same pybind11 as GNU Radio's, or their types do not meet.
find_package(pybind11 REQUIRED CONFIG NO_CMAKE_PATH NO_CMAKE_ENVIRONMENT_PATH)

if(SKBUILD)
  set(MIMO_PACKAGE_DIR gnuradio/mimo)
else()
  if(NOT GR_PYTHON_DIR OR NOT DEFINED CACHE{GR_PYTHON_DIR})
    execute_process(
      COMMAND "${MIMO_INTERPRETER}" "${CMAKE_CURRENT_LIST_DIR}/site_packages.py" "${CMAKE_INSTALL_PREFIX}"
      OUTPUT_VARIABLE GR_PYTHON_DIR OUTPUT_STRIP_TRAILING_WHITESPACE)
  endif()
  set(MIMO_PACKAGE_DIR ${GR_PYTHON_DIR}/gnuradio/mimo)
endif()
