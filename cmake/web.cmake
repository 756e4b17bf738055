# Compiles the admin map into the proxy: proxy/web/page, and Leaflet as the system has it.
# Elsewhere than on Debian or Ubuntu, set LEAFLET_ROOT to an unpacked Leaflet 1.x package.
set(leaflet_folders ${LEAFLET_ROOT} ${LEAFLET_ROOT}/dist /usr/share/javascript/leaflet)
set(leaflet_search NO_DEFAULT_PATH NO_CMAKE_FIND_ROOT_PATH)
find_file(LEAFLET_SCRIPT NAMES leaflet.min.js leaflet.js PATHS ${leaflet_folders} ${leaflet_search})
find_file(LEAFLET_STYLE leaflet.css PATHS ${leaflet_folders} ${leaflet_search})
find_file(LEAFLET_LICENCE NAMES LICENSE copyright
          PATHS ${LEAFLET_ROOT} /usr/share/doc/libjs-leaflet ${leaflet_search})
if(NOT LEAFLET_SCRIPT OR NOT LEAFLET_STYLE OR NOT LEAFLET_LICENCE)
    message(FATAL_ERROR "The admin map needs Leaflet's script, style sheet and licence. Install "
                        "libjs-leaflet, or pass -DLEAFLET_ROOT=FOLDER.")
endif()

file(GLOB page_files CONFIGURE_DEPENDS proxy/web/page/*.html proxy/web/page/*.css
     proxy/web/page/*.js proxy/web/page/*.svg)
set(web_assets ${PROJECT_BINARY_DIR}/web_assets.c)
add_custom_command(
    OUTPUT ${web_assets}
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=${web_assets} "-DPAGE_FILES=${page_files}"
            -DLEAFLET_SCRIPT=${LEAFLET_SCRIPT} -DLEAFLET_STYLE=${LEAFLET_STYLE}
            -DLEAFLET_LICENCE=${LEAFLET_LICENCE} -P ${CMAKE_CURRENT_LIST_DIR}/embed.cmake
    DEPENDS ${page_files} ${LEAFLET_SCRIPT} ${LEAFLET_STYLE} ${LEAFLET_LICENCE}
            ${CMAKE_CURRENT_LIST_DIR}/embed.cmake
    COMMENT "Embedding the admin map"
    VERBATIM)
target_sources(nearside_proxy PRIVATE ${web_assets})
