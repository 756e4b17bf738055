"""A real MapServer under lighttpd on loopback, with OGC API - Features and WFS 2.0."""

import contextlib
import json
import os
import pathlib
import shutil
import signal
import subprocess

from .client import DEADLINE_S, request, wait_until
from .oracle import collection
from .process import free_port

LIGHTTPD = """
server.modules = ("mod_fastcgi", "mod_accesslog")
server.document-root = "{directory}"
server.bind = "127.0.0.1"
server.port = {port}
server.errorlog = "{directory}/lighttpd.log"
server.max-keep-alive-requests = 65535
accesslog.filename = "|cat >> '{directory}/access.log'"
accesslog.format = "%r"
fastcgi.server = ("/ms" => ((
    "socket" => "{directory}/fcgi", "bin-path" => "{mapserv}", "check-local" => "disable",
    "max-procs" => {processes},
    "bin-environment" => ("MAPSERVER_CONFIG_FILE" => "{directory}/mapserver.conf"))))
"""

CONFIG = """
CONFIG
  ENV
    MS_MAP_NO_PATH "1"
  END
  MAPS
    test "{directory}/test.map"
  END
END
"""

MAP = """
MAP
  NAME "test"
  EXTENT -180 -90 180 90
  PROJECTION "init=epsg:4326" END
  OUTPUTFORMAT
    NAME "geojson"
    DRIVER "OGR/GEOJSON"
    MIMETYPE "application/json; subtype=geojson"
    FORMATOPTION "STORAGE=stream"
    FORMATOPTION "FORM=SIMPLE"
    FORMATOPTION "USE_FEATUREID={wfs_ids}"
  END
  WEB
    METADATA
      "ows_title" "test"
      "ows_enable_request" "*"
      "ows_srs" "EPSG:4326 EPSG:25833"
      "oga_onlineresource" "{url}/ms/test/ogcapi"
      "wfs_onlineresource" "{url}/ms?map=test"
      "wfs_getfeature_formatlist" "geojson"
      "oga_max_limit" "{cap}"
      "wfs_maxfeatures" "{cap}"
    END
  END
  LAYER
    NAME "pois"
    TYPE {geometry_type}
    STATUS ON
    TEMPLATE "unused"
    CONNECTIONTYPE OGR
    CONNECTION "{directory}/pois.gpkg"
    PROCESSING "CLOSE_CONNECTION=DEFER"
    PROJECTION "init=epsg:{epsg}" END
    METADATA
      "ows_title" "pois"
      "ows_featureid" "key"
      "gml_include_items" "all"
      "gml_types" "auto"
    END
  END
END
"""


def find_program(name):
    path = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin:/usr/lib/cgi-bin")
    assert path, f"{name} is not installed; tests/packages.txt names its package"
    return path


class MapServer:
    """
    Serves lon/lat features with whole-number ids as the layer `pois`, at most `cap` a reply. They
    are stored in the system `epsg`, and each gains its id as the property `key`.
    """

    def __init__(self, directory, features, cap=50, epsg=4326, geometry_type="POINT",
                 wfs_ids=True, processes=1):
        self.directory = pathlib.Path(directory).resolve()
        self.directory.mkdir(parents=True, exist_ok=True)
        port = free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.ogcapi_url = f"{self.url}/ms/test/ogcapi/collections/pois"
        self.wfs_url = f"{self.url}/ms?map=test&typeNames=pois"
        self._marks = 0
        self._store(features, epsg)
        values = dict(directory=self.directory, port=port, url=self.url, cap=cap, epsg=epsg,
                      geometry_type=geometry_type, wfs_ids=str(wfs_ids).lower(),
                      processes=processes, mapserv=find_program("mapserv"))
        for name, text in [("lighttpd.conf", LIGHTTPD), ("mapserver.conf", CONFIG),
                           ("test.map", MAP)]:
            (self.directory / name).write_text(text.format(**values))
        self.process = subprocess.Popen(
            [find_program("lighttpd"), "-D", "-f", self.directory / "lighttpd.conf"],
            stdin=subprocess.DEVNULL, start_new_session=True)
        try:
            wait_until(self._answers, "MapServer")
        except BaseException:
            self.close()
            raise

    def _store(self, features, epsg):
        source = self.directory / "pois.geojson"
        source.write_text(json.dumps(collection(
            {"type": "Feature", "geometry": feature["geometry"],
             "properties": {**feature["properties"], "key": feature["id"]}}
            for feature in features)))
        subprocess.run([find_program("ogr2ogr"), "-t_srs", f"EPSG:{epsg}", "-nln", "pois",
                        self.directory / "pois.gpkg", source], check=True)

    def _answers(self):
        assert self.process.poll() is None, "lighttpd has ended"
        with contextlib.suppress(OSError):
            return request("GET", self.ogcapi_url, f="json").status == 200

    def fetches(self):
        """The request lines, from lighttpd's own log, that asked for features."""
        self._marks += 1
        mark = f"/mark-{self._marks}"
        request("GET", self.url + mark)
        log = self.directory / "access.log"
        wait_until(lambda: f"{mark} " in log.read_text(), "the access log")
        return [line for line in log.read_text().splitlines()
                if "/items" in line or "=GetFeature" in line]

    def close(self):
        """Ends lighttpd and its children, which are alone in their process group."""
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait(DEADLINE_S)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
