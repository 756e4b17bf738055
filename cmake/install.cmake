# `cmake --install`, and the Debian package that CPack makes of it.
install(TARGETS nearside RUNTIME DESTINATION bin)
install(DIRECTORY docs/ DESTINATION share/doc/nearside/docs)
install(FILES README.md DESTINATION share/doc/nearside OPTIONAL)
install(FILES ${LEAFLET_LICENCE} DESTINATION share/doc/nearside RENAME leaflet-licence.txt)
install(FILES deploy/nearside.yaml DESTINATION share/doc/nearside/examples)
install(FILES deploy/postgis/trigger.sql DESTINATION share/doc/nearside/examples/postgis)
install(PROGRAMS deploy/postgis/relay DESTINATION share/doc/nearside/examples/postgis)

# Some files name the prefix, which `--prefix` and CPack choose only when they install.
install(CODE "
    set(built_program \"$<TARGET_FILE:nearside>\")
    set(deploy_folder \"${PROJECT_SOURCE_DIR}/deploy\")
    set(build_folder \"${PROJECT_BINARY_DIR}\")
    set(version ${PROJECT_VERSION})")
install(SCRIPT ${CMAKE_CURRENT_LIST_DIR}/install_generated.cmake)

set(CPACK_GENERATOR DEB)
set(CPACK_SET_DESTDIR ON)
set(CPACK_INSTALL_PREFIX /usr)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PACKAGE_CONTACT "The Nearside maintainers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "exact caching proxy for location-dependent queries")
set(CPACK_PACKAGE_DESCRIPTION
    "Nearside sits between moving clients and a spatial HTTP backend. It knows
the region in which each answer holds, and answers window, radius and nearest
queries from anywhere inside it.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION web)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS ca-certificates)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA conffiles postinst postrm prerm)
list(TRANSFORM CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA PREPEND ${PROJECT_SOURCE_DIR}/deploy/debian/)
include(CPack)
