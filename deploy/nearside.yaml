# Nearside's configuration. `nearside help configuration` lists every key.
# After a change: systemctl reload nearside (restart, for the two addresses).
#
# While no collection or route is named, it serves a model town.

listen: 127.0.0.1:8080
# The map, the metrics and invalidation. Other than on loopback it needs NEARSIDE_ADMIN_TOKEN.
admin: 127.0.0.1:8081
cache_size: 256M

#access_log: /var/log/nearside/access.log

# Backends whose features Nearside understands.
# Try one first: nearside check --config /etc/nearside/nearside.yaml --probe
#collections:
#  pois:
#    backend: ogcapi
#    url: http://127.0.0.1:9000/collections/pois
#    ttl: 5m
#    headers:
#      # Set POIS_TOKEN=... in the file `environment` beside this one, with mode 600.
#      Authorization: Bearer ${POIS_TOKEN}

# An existing API, which stays as it is for its clients.
#routes:
#  /api/stores/nearby:
#    url: http://127.0.0.1:9000/api/stores/nearby
#    query: nearest
#    x: lng
#    y: lat

#map:
#  tile_url: https://tiles.example.org/{z}/{x}/{y}.png
#  tile_attribution: The provider's credit
