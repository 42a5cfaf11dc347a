# `cmake --install` and the Debian package. The installed tree holds no path of its own prefix, so
# it can be moved.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# The program finds PETSc and HDF5 where it was built against them, with no modules loaded.
set_target_properties(ddesem_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS ddesem_program)
install(TARGETS ddesem EXPORT ddesemTargets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/ddesem ${released_headers}/ddesem TYPE INCLUDE)

# `ddesem example` looks here, relative to the program.
file(GLOB examples CONFIGURE_DEPENDS runs/*.ini runs/*.csv runs/*.sbatch)
install(FILES ${examples} DESTINATION share/ddesem/examples)
install(DIRECTORY runs/cpp_model DESTINATION share/ddesem/examples)
install(DIRECTORY docs/ TYPE DOC)

set(remembered_roots "")
foreach(name PETSC_DIR PETSC_ARCH HDF5_ROOT BOOST_ROOT ARPACK_ROOT)
  set(value "$ENV{${name}}")
  if(${name})
    set(value "${${name}}")
  endif()
  if(value)
    string(APPEND remembered_roots "if(NOT DEFINED ${name} AND NOT DEFINED ENV{${name}})\n"
                                   "  set(${name} \"${value}\")\nendif()\n")
  endif()
endforeach()
set(package ${PROJECT_BINARY_DIR}/package)
set(package_destination ${CMAKE_INSTALL_LIBDIR}/cmake/ddesem)
configure_file(src/cmake/ddesemConfig.cmake.in ${package}/ddesemConfig.cmake @ONLY)
write_basic_package_version_file(${package}/ddesemConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)
install(FILES ${package}/ddesemConfig.cmake ${package}/ddesemConfigVersion.cmake
              src/cmake/dependencies.cmake DESTINATION ${package_destination})
install(EXPORT ddesemTargets NAMESPACE ddesem:: DESTINATION ${package_destination})

# Elsewhere pip installs the Python package; only the Debian package takes this component.
install(DIRECTORY postprocess/ddesem DESTINATION lib/python3/dist-packages
        COMPONENT python EXCLUDE_FROM_ALL PATTERN __pycache__ EXCLUDE)
install(PROGRAMS src/cmake/debian/ddesem-post TYPE BIN COMPONENT python EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};ddesem;ALL;/"
                                 "${PROJECT_BINARY_DIR};ddesem;python;/")
set(CPACK_PACKAGE_CONTACT "The ddesem project")
set(CPACK_PACKAGE_DESCRIPTION
    "The program ddesem, its C++ library, the Python package with ddesem-post, and examples.")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE
    GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Open MPI starts even a single rank through a program of openmpi-bin.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "openmpi-bin, python3 (>= 3.9), python3-h5py, \
python3-matplotlib, python3-mpmath, python3-numpy, python3-pandas, python3-scipy")
# What find_package(ddesem) needs.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "cmake, g++, pkg-config, libopenmpi-dev, libpetsc-real-dev, \
libhdf5-openmpi-dev, libboost-program-options-dev, libopenblas-dev, libarpack2-dev")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/src/cmake/debian/postinst
                                       ${PROJECT_SOURCE_DIR}/src/cmake/debian/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
