-- Queues an invalidation for the old and the new place of every changed row. A row of the outbox
-- becomes visible only when its transaction commits, so the proxy never refetches too early.
--
-- Before running it, replace the table `pois` at the end, the collection's name there, and the
-- column `geom`. For a planar collection, also replace 4326 and the margin.

CREATE TABLE nearside_outbox (
    id bigserial PRIMARY KEY,
    change json NOT NULL
);

CREATE FUNCTION nearside_queue(collection text, place geometry) RETURNS void
LANGUAGE sql AS $$
    -- The margin covers a backend that rounds to six decimals.
    INSERT INTO nearside_outbox (change)
    SELECT json_build_object(
        'collection', collection, 'op', 'invalidate',
        'bbox', json_build_array(ST_XMin(box), ST_YMin(box), ST_XMax(box), ST_YMax(box)))
    FROM ST_Expand(Box3D(ST_Transform(place, 4326)), 0.000001) AS box
    WHERE NOT ST_IsEmpty(place);
$$;

CREATE FUNCTION nearside_changed() RETURNS trigger
LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'TRUNCATE' THEN
        INSERT INTO nearside_outbox (change)
        VALUES (json_build_object('collection', TG_ARGV[0], 'op', 'invalidate'));
    END IF;
    IF TG_OP IN ('UPDATE', 'DELETE') THEN
        PERFORM nearside_queue(TG_ARGV[0], OLD.geom);
    END IF;
    IF TG_OP = 'INSERT' OR (TG_OP = 'UPDATE' AND NEW.geom IS DISTINCT FROM OLD.geom) THEN
        PERFORM nearside_queue(TG_ARGV[0], NEW.geom);
    END IF;
    RETURN NULL;
END;
$$;

CREATE TRIGGER nearside_rows AFTER INSERT OR UPDATE OR DELETE ON pois
    FOR EACH ROW EXECUTE FUNCTION nearside_changed('pois');
CREATE TRIGGER nearside_truncate AFTER TRUNCATE ON pois
    FOR EACH STATEMENT EXECUTE FUNCTION nearside_changed('pois');
