listen: "[::1]:8080"
admin: localhost:8081
admin_token: $${not-a-variable}-${PATH}
cache_size: 256M
replacement: far
tls: {certificate: chain.pem, key: key.pem}
cors_origins: [https://a.test, "*"]
limits:
  idle_timeout: 30s
collections:
  pois: &pois
    backend: ogcapi
    url: http://127.0.0.1:9000/collections/pois
    ttl: 5m
    public: true
    headers: {X-Key: secret}
  stops:
    <<: [*pois]
    backend: file
    url: stops.csv
routes:
  /api/near:
    url: http://127.0.0.1:9000/api/near
    query: nearest
    x: lng
    y: lat
fleet:
  nats: [nats://127.0.0.1:4222]
