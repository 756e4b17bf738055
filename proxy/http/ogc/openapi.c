/* The OpenAPI 3.0 description of the routes that read features. */
#include "evr/base/array.h"
#include "evr/base/json.h"
#include "proxy/http/ogc/ogc.h"

#define QUOTED(number) #number
#define DIGITS(number) QUOTED(number)

#define NUMBER "{\"type\":\"number\"}"
#define LENGTH "{\"type\":\"number\",\"minimum\":0}"
#define STRING "{\"type\":\"string\"}"
#define SWITCH "{\"type\":\"boolean\",\"default\":false}"
#define COUNT "{\"type\":\"integer\",\"minimum\":1}"

enum usage {
    OPTIONAL,
    REQUIRED,
    IN_PATH
};

struct parameter {
    const char *key; /* among the components */
    const char *name;
    enum usage usage;
    const char *schema;
    const char *description;
};

static const struct parameter parameters[] = {
    {"collectionId", "collectionId", IN_PATH, STRING, "The collection's name."},
    {"featureId", "featureId", IN_PATH, STRING, "The feature's id."},
    {"f", "f", OPTIONAL, "{\"type\":\"string\",\"enum\":[\"json\",\"geojson\"]}", "The format."},
    {"bbox", "bbox", OPTIONAL,
     "{\"type\":\"array\",\"minItems\":4,\"maxItems\":6,\"items\":" NUMBER "}",
     "West, south, east, north. West beyond east crosses the antimeridian."},
    {"limit", "limit", OPTIONAL,
     "{\"type\":\"integer\",\"minimum\":1,\"maximum\":" DIGITS(
         OGC_PAGE_SIZE) ",\"default\":" DIGITS(OGC_PAGE_SIZE) "}",
     "The most features on the page."},
    {"offset", "offset", OPTIONAL, "{\"type\":\"integer\",\"minimum\":0}", "Features to skip."},
    {"after", "after", OPTIONAL, STRING, "From a next link: the last id of the page before."},
    {"datetime", "datetime", OPTIONAL, STRING, "Features have no time, so all of them match."},
    {"filter", "filter", OPTIONAL, STRING, "CQL2 text on the properties."},
    {"properties", "properties", OPTIONAL, STRING,
     "The properties to return, with commas between."},
    {"x", "x", REQUIRED, NUMBER, "The position's x or longitude."},
    {"y", "y", REQUIRED, NUMBER, "The position's y or latitude."},
    {"w", "w", REQUIRED, LENGTH, "The window's width, in metres or coordinate units."},
    {"h", "h", REQUIRED, LENGTH, "The window's height."},
    {"r", "r", REQUIRED, LENGTH, "The radius, in metres or coordinate units."},
    {"d", "d", REQUIRED, LENGTH, "The greatest distance within a pair."},
    {"k", "k", OPTIONAL, COUNT, "How many of the nearest features to return; 1 by default."},
    {"reach", "r", OPTIONAL, LENGTH, "The greatest distance of a result."},
    {"first", "limit", OPTIONAL, COUNT, "Only the first so many of the ordered answer."},
    {"region", "region", OPTIONAL, SWITCH, "Add the region in which the answer holds."},
    {"distance", "distance", OPTIONAL, SWITCH, "Add each feature's distance."},
};

struct operation {
    const char *path;
    const char *id;
    const char *summary;
    const char *media;
    const char *parameters; /* keys, with spaces between */
};

#define COLLECTION "/collections/{collectionId}"
#define ANSWER " filter properties first region distance"

static const struct operation operations[] = {
    {"/", "getLandingPage", "Links to everything else", MEDIA_JSON, "f"},
    {"/api", "getApi", "This document", OGC_MEDIA_OPENAPI, "f"},
    {"/conformance", "getConformanceDeclaration", "The standards kept", MEDIA_JSON, "f"},
    {"/collections", "getCollections", "All collections", MEDIA_JSON, "f"},
    {COLLECTION, "describeCollection", "One collection", MEDIA_JSON, "collectionId f"},
    {COLLECTION "/items", "getFeatures", "A page of features, in the order of their ids",
     MEDIA_GEOJSON, "collectionId bbox limit offset after datetime filter properties f"},
    {COLLECTION "/items/{featureId}", "getFeature", "One feature", MEDIA_GEOJSON,
     "collectionId featureId f"},
    {COLLECTION "/window", "getWindow", "The features in a window round a position", MEDIA_GEOJSON,
     "collectionId x y w h" ANSWER},
    {COLLECTION "/radius", "getRadius", "The features within a distance of a position",
     MEDIA_GEOJSON, "collectionId x y r" ANSWER},
    {COLLECTION "/nearest", "getNearest", "The features nearest to a position", MEDIA_GEOJSON,
     "collectionId x y k reach" ANSWER},
    {COLLECTION "/pairs", "getPairs", "The pairs of features in a window that lie close together",
     MEDIA_GEOJSON, "collectionId x y w h d" ANSWER},
};

static void write_operation(struct buffer *out, const struct operation *operation)
{
    buffer_printf(out,
                  "\"%s\":{\"get\":{\"operationId\":\"%s\",\"summary\":\"%s\",\"parameters\":[",
                  operation->path, operation->id, operation->summary);
    struct text rest = text_of(operation->parameters);
    struct text key;
    for (const char *separator = ""; text_split(&rest, ' ', &key); separator = ",") {
        buffer_printf(out, "%s{\"$ref\":\"#/components/parameters/%.*s\"}", separator,
                      TEXT_SHOWN(key));
    }
    buffer_printf(
        out,
        "],\"responses\":{\"200\":{\"description\":\"%s\",\"content\":{\"%s\":{\"schema\":"
        "{\"type\":\"object\"}}}},\"default\":{\"$ref\":\"#/components/responses/"
        "problem\"}}}}",
        operation->summary, operation->media);
}

static void write_parameter(struct buffer *out, const struct parameter *parameter)
{
    bool in_path = parameter->usage == IN_PATH;
    buffer_printf(out,
                  "\"%s\":{\"name\":\"%s\",\"in\":\"%s\",\"required\":%s,\"style\":\"%s\","
                  "\"explode\":false,\"description\":\"%s\",\"schema\":%s}",
                  parameter->key, parameter->name, in_path ? "path" : "query",
                  parameter->usage == OPTIONAL ? "false" : "true", in_path ? "simple" : "form",
                  parameter->description, parameter->schema);
}

void ogc_serve_api(struct exchange *exchange)
{
    if (!ogc_accept_plain_request(exchange)) {
        return;
    }
    struct buffer *out = &exchange->out;
    struct buffer url = {0};
    ogc_begin_url(&url, exchange, NULL);
    buffer_append_string(out, "{\"openapi\":\"3.0.3\",\"info\":{\"title\":\"Nearside\",\"version\":"
                              "\"" NEARSIDE_VERSION "\"},\"servers\":[{\"url\":");
    json_write_string(out, buffer_text(&url));
    out->failed |= url.failed;
    buffer_free(&url);
    for (size_t i = 0; i < ARRAY_LENGTH(operations); i++) {
        buffer_append_string(out, i == 0 ? "}],\"paths\":{" : ",");
        write_operation(out, &operations[i]);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(parameters); i++) {
        buffer_append_string(out, i == 0 ? "},\"components\":{\"parameters\":{" : ",");
        write_parameter(out, &parameters[i]);
    }
    buffer_append_string(out,
                         "},\"responses\":{\"problem\":{\"description\":\"The cause, as in RFC "
                         "9457\",\"content\":{\"application/problem+json\":{\"schema\":{"
                         "\"type\":\"object\"}}}}}}}");
    exchange_reply(exchange, 200, OGC_MEDIA_OPENAPI);
}
