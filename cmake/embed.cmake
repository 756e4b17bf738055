# A script, run by web.cmake: writes the table of proxy/web/asset.h to OUTPUT.
set(type.css "text/css; charset=utf-8")
set(type.html "text/html; charset=utf-8")
set(type.js "text/javascript; charset=utf-8")
set(type.svg "image/svg+xml")
set(type.txt "text/plain; charset=utf-8")

# Adds a file, after a prefix, to `arrays` and `rows`.
function(embed name path prefix)
    get_filename_component(extension ${name} LAST_EXT)
    string(MAKE_C_IDENTIFIER ${name} array)
    string(HEX "${prefix}" prefix_digits)
    file(READ ${path} digits HEX)
    string(REGEX REPLACE "(................................................................)" "\\1\n"
           digits "${prefix_digits}${digits}")
    string(REGEX REPLACE "([0-9a-f][0-9a-f])" "0x\\1," bytes "${digits}")
    set(arrays "${arrays}static const unsigned char ${array}[] = {\n${bytes}};\n" PARENT_SCOPE)
    set(rows "${rows}{\"${name}\", \"${type${extension}}\", ${array}, sizeof ${array}},\n" PARENT_SCOPE)
endfunction()

foreach(path ${PAGE_FILES})
    get_filename_component(name ${path} NAME)
    embed(${name} ${path} "")
endforeach()

# Debian's minified files have lost their notice.
set(notice "/*! Leaflet, (c) Vladimir Agafonkin and CloudMade. BSD 2-clause: leaflet-licence.txt */\n")
embed(leaflet.js ${LEAFLET_SCRIPT} "${notice}")
embed(leaflet.css ${LEAFLET_STYLE} "${notice}")
embed(leaflet-licence.txt ${LEAFLET_LICENCE} "")

file(WRITE ${OUTPUT} "#include \"proxy/web/asset.h\"\n${arrays}"
                     "const struct web_asset web_assets[] = {\n${rows}{0},\n};\n")
