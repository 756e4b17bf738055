"""Data files, from the command line and the configuration to the answers."""


def test_a_spreadsheet_export_is_served_whole_with_its_warnings(nearside, tmp_path):
    path = tmp_path / "shops.csv"
    path.write_bytes("Filialen\r\n\r\nID;Name;PLZ;Latitude;LNG\r\n7;Müller;01067;51,05;13,74\r\n"
                     "7;Zoë;10115;52,53;13,38\r\n8;Online;;;\r\n".encode("cp1252"))
    origin = nearside.start("origin", "--data", path)
    nearest = origin.get("/collections/shops/nearest", lon=13.7, lat=51, k=5)
    assert nearest.ids == [7, "7~2"]
    assert nearest.features[0]["properties"] == {"ID": 7, "Name": "Müller", "PLZ": "01067"}
    assert origin.get("/collections/shops/items").ids == [7, 8, "7~2"]
    assert origin.get("/collections/shops/items/7~2").json()["properties"]["Name"] == "Zoë"
    for warning in ("Windows-1252", "repeated id", "no position for 1 of 3"):
        assert warning in origin.log


def test_settings_resolve_what_a_file_leaves_unclear(nearside, tmp_path):
    path = tmp_path / "shops.csv"
    path.write_bytes("Город,Ш,Д\nМосква,55.75,37.62\n".encode("cp1251"))
    proxy = nearside.serve(config={"collections": {"shops": {
        "backend": "file", "url": str(path), "encoding": "windows-1251", "x": "Д", "y": "Ш",
        "id": "Город"}}})
    assert proxy.get("/collections/shops/radius", lon=37.62, lat=55.75, r=1).ids == ["Москва"]


def test_a_refused_file_stops_the_server_with_its_line_and_cause(nearside, tmp_path):
    path = tmp_path / "towns.csv"
    path.write_text("name,x,y\nOslo,262210.89,6649335.41\n")
    result = nearside.run("origin", "--data", path, "--listen", "127.0.0.1:0")
    assert result.returncode != 0
    assert "towns.csv: line 2" in result.stderr and "--crs planar" in result.stderr
