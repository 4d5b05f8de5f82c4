"""Surfaces, orbits, jobs, points and validations."""

import sqlalchemy as sa
from alembic import op
from geoalchemy2 import Geometry, Raster
from sqlalchemy.dialects import postgresql

revision = "0001"
down_revision = None

SCHEMA = "gpsshade_store"


def upgrade() -> None:
    op.create_table(
        "job",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("queued", sa.Boolean(), nullable=False),
        sa.Column("options", postgresql.JSONB(), nullable=False),
        sa.Column("shapes", postgresql.JSONB()),
        sa.Column("zone", sa.Text()),
        sa.Column("crs", sa.Text()),
        sa.Column("error", sa.Text()),
        sa.Column("protocol_text", sa.Text()),
        sa.Column("protocol", sa.JSON()),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.CheckConstraint("kind IN ('area', 'plan', 'validation')", name="job_kind"),
        sa.CheckConstraint(
            "status IN ('queued', 'running', 'done', 'failed', 'cancelled')", name="job_status"
        ),
        sa.PrimaryKeyConstraint("id"),
        schema=SCHEMA,
    )
    op.create_index(
        "job_finished",
        "job",
        ["name"],
        unique=True,
        schema=SCHEMA,
        postgresql_where=sa.text("status = 'done'"),
    )
    op.create_index(
        "job_unfinished",
        "job",
        ["name"],
        unique=True,
        schema=SCHEMA,
        postgresql_where=sa.text("status <> 'done'"),
    )
    op.create_table(
        "orbit_set",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("format", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("valid_from", sa.DateTime(timezone=True), nullable=False),
        sa.Column("valid_to", sa.DateTime(timezone=True), nullable=False),
        sa.Column("systems", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("notes", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("warnings", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("name"),
        schema=SCHEMA,
    )
    op.create_table(
        "surface",
        sa.Column("id", sa.Integer(), sa.Identity(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("srid", sa.Integer(), nullable=False),
        sa.Column("rows", sa.Integer(), nullable=False),
        sa.Column("columns", sa.Integer(), nullable=False),
        sa.Column("west", sa.Double(), nullable=False),
        sa.Column("north", sa.Double(), nullable=False),
        sa.Column("cell_width", sa.Double(), nullable=False),
        sa.Column("cell_height", sa.Double(), nullable=False),
        sa.Column("unit_m", sa.Double(), nullable=False),
        sa.Column("original_crs", sa.Text(), nullable=False),
        sa.Column("z_unit", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("as_is", sa.Boolean(), nullable=False),
        sa.Column("lowest_m", sa.Double()),
        sa.Column("highest_m", sa.Double()),
        sa.Column("nodata_share", sa.Double()),
        sa.Column("footprint", Geometry(spatial_index=False)),
        sa.Column("surveyed", sa.Date()),
        sa.Column("files", sa.ARRAY(sa.Text())),
        sa.Column("notes", sa.ARRAY(sa.Text())),
        sa.Column("warnings", sa.ARRAY(sa.Text())),
        sa.Column("owner", sa.Text(), nullable=False),
        sa.Column(
            "created_at",
            sa.DateTime(timezone=True),
            server_default=sa.text("now()"),
            nullable=False,
        ),
        sa.PrimaryKeyConstraint("id"),
        sa.UniqueConstraint("name"),
        schema=SCHEMA,
    )
    op.create_table(
        "almanac",
        sa.Column("orbit_set_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("satellite", sa.Text(), nullable=False),
        sa.Column("reference_time", sa.DateTime(timezone=True), nullable=False),
        sa.Column("healthy", sa.Boolean()),
        sa.Column("gps_s", sa.Double(), nullable=False),
        sa.Column("sqrt_a_sqrt_m", sa.Double(), nullable=False),
        sa.Column("eccentricity", sa.Double(), nullable=False),
        sa.Column("inclination_rad", sa.Double(), nullable=False),
        sa.Column("node_rad", sa.Double(), nullable=False),
        sa.Column("node_rate_rad_s", sa.Double(), nullable=False),
        sa.Column("perigee_rad", sa.Double(), nullable=False),
        sa.Column("mean_anomaly_rad", sa.Double(), nullable=False),
        sa.Column("clock_bias_s", sa.Double()),
        sa.Column("clock_drift_s_s", sa.Double()),
        sa.Column("health_code", sa.Integer()),
        sa.ForeignKeyConstraint(
            ["orbit_set_id"], ["gpsshade_store.orbit_set.id"], ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("orbit_set_id", "number"),
        schema=SCHEMA,
    )
    op.create_table(
        "job_area",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("srid", sa.Integer(), nullable=False),
        sa.Column("rows", sa.Integer(), nullable=False),
        sa.Column("columns", sa.Integer(), nullable=False),
        sa.Column("west", sa.Double(), nullable=False),
        sa.Column("north", sa.Double(), nullable=False),
        sa.Column("cell_width", sa.Double(), nullable=False),
        sa.Column("cell_height", sa.Double(), nullable=False),
        sa.Column("unit_m", sa.Double(), nullable=False),
        sa.Column("top_row", sa.Integer(), nullable=False),
        sa.Column("left_column", sa.Integer(), nullable=False),
        sa.Column("bottom_row", sa.Integer(), nullable=False),
        sa.Column("right_column", sa.Integer(), nullable=False),
        sa.Column("epochs", sa.Integer(), nullable=False),
        sa.Column("blocks", sa.Integer(), nullable=False),
        sa.Column("min_satellites", sa.Integer(), nullable=False),
        sa.Column("max_pdop", sa.Double(), nullable=False),
        sa.Column("summary_only", sa.Boolean(), nullable=False),
        sa.Column("surface_ids", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("setup", postgresql.JSONB(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["gpsshade_store.job.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id"),
        schema=SCHEMA,
    )
    op.create_table(
        "job_block",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["gpsshade_store.job.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "number"),
        schema=SCHEMA,
    )
    op.create_table(
        "job_epoch",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("epoch", sa.DateTime(timezone=True), nullable=False),
        sa.Column("local_time", sa.DateTime(), nullable=False),
        sa.Column("stretch", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["gpsshade_store.job.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "number"),
        schema=SCHEMA,
    )
    op.create_table(
        "job_layer",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("layer", sa.Text(), nullable=False),
        sa.Column("factor", sa.Integer(), nullable=False),
        sa.Column("table_name", sa.Text(), nullable=False),
        sa.Column("per_epoch", sa.Boolean(), nullable=False),
        sa.Column("scale", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["gpsshade_store.job.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "layer", "factor"),
        schema=SCHEMA,
    )
    op.create_table(
        "orbit_epoch",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("satellite", sa.Text(), nullable=False),
        sa.Column("x_m", sa.Double(), nullable=False),
        sa.Column("y_m", sa.Double(), nullable=False),
        sa.Column("z_m", sa.Double(), nullable=False),
        sa.Column("azimuth_deg", sa.Double(), nullable=False),
        sa.Column("elevation_deg", sa.Double(), nullable=False),
        sa.Column("range_m", sa.Double(), nullable=False),
        sa.Column("above_mask", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["gpsshade_store.job.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "number", "satellite"),
        schema=SCHEMA,
    )
    op.create_table(
        "orbit_record",
        sa.Column("orbit_set_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("satellite", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("gps_s", sa.Double(), nullable=False),
        sa.Column("healthy", sa.Boolean()),
        sa.Column("values", sa.JSON(), nullable=False),
        sa.ForeignKeyConstraint(
            ["orbit_set_id"], ["gpsshade_store.orbit_set.id"], ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("orbit_set_id", "number"),
        schema=SCHEMA,
    )
    op.create_table(
        "point",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("geom", Geometry("POINT", 4326, spatial_index=False), nullable=False),
        sa.Column("x", sa.Double(), nullable=False),
        sa.Column("y", sa.Double(), nullable=False),
        sa.Column("antenna_height_m", sa.Double(), nullable=False),
        sa.Column("antenna_altitude_m", sa.Double()),
        sa.Column("surface_altitude_m", sa.Double()),
        sa.Column("occupation_min", sa.Double()),
        sa.Column("covered", sa.Boolean(), nullable=False),
        sa.Column("warning", sa.Text()),
        sa.Column("horizon_deg", sa.ARRAY(sa.REAL()), nullable=False),
        sa.Column("satellites", sa.ARRAY(sa.Integer()), nullable=False),
        sa.Column("visible", sa.ARRAY(sa.Text()), nullable=False),
        sa.Column("gdop", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("pdop", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("hdop", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("vdop", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("tdop", sa.ARRAY(sa.Double()), nullable=False),
        sa.Column("usable", sa.ARRAY(sa.Boolean()), nullable=False),
        sa.ForeignKeyConstraint(["job_id"], ["gpsshade_store.job.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "number"),
        schema=SCHEMA,
    )
    op.create_index("point_name", "point", ["job_id", "name"], unique=True, schema=SCHEMA)
    op.create_table(
        "surface_tile",
        sa.Column("surface_id", sa.Integer(), nullable=False),
        sa.Column("tile_row", sa.Integer(), nullable=False),
        sa.Column("tile_column", sa.Integer(), nullable=False),
        sa.Column("lowest_m", sa.REAL(), nullable=False),
        sa.Column("highest_m", sa.REAL(), nullable=False),
        sa.Column("complete", sa.Boolean(), nullable=False),
        sa.Column("rast", Raster(spatial_index=False), nullable=False),
        sa.ForeignKeyConstraint(["surface_id"], ["gpsshade_store.surface.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("surface_id", "tile_row", "tile_column"),
        schema=SCHEMA,
    )
    op.create_index(
        "surface_tile_hull",
        "surface_tile",
        [sa.literal_column("st_convexhull(rast)")],
        schema=SCHEMA,
        postgresql_using="gist",
    )
    op.create_table(
        "validation_point",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("number", sa.Integer(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("geom", Geometry("POINT", 4326, spatial_index=False), nullable=False),
        sa.Column("epoch", sa.DateTime(timezone=True), nullable=False),
        sa.Column("measured", sa.Integer(), nullable=False),
        sa.Column("predicted", sa.Integer(), nullable=False),
        sa.Column("open_sky", sa.Integer(), nullable=False),
        sa.Column("measured_gdop", sa.Double()),
        sa.Column("predicted_gdop", sa.Double()),
        sa.ForeignKeyConstraint(["job_id"], ["gpsshade_store.job.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "number"),
        schema=SCHEMA,
    )
    op.create_table(
        "validation_ray",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("epoch", sa.DateTime(timezone=True), nullable=False),
        sa.Column("satellite", sa.Text(), nullable=False),
        sa.Column("azimuth_deg", sa.Double(), nullable=False),
        sa.Column("elevation_deg", sa.Double(), nullable=False),
        sa.Column("clear", sa.Boolean(), nullable=False),
        sa.Column("counted", sa.Boolean(), nullable=False),
        sa.Column("cn0_dbhz", sa.Double()),
        sa.ForeignKeyConstraint(["job_id"], ["gpsshade_store.job.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job_id", "epoch", "satellite"),
        schema=SCHEMA,
    )
    op.create_table(
        "schedule_stop",
        sa.Column("job_id", sa.Integer(), nullable=False),
        sa.Column("point_number", sa.Integer(), nullable=False),
        sa.Column("crew", sa.Integer()),
        sa.Column("stop", sa.Integer()),
        sa.Column("starts", sa.DateTime(timezone=True)),
        sa.Column("ends", sa.DateTime(timezone=True)),
        sa.Column("reason", sa.Text()),
        sa.ForeignKeyConstraint(
            ["job_id", "point_number"],
            ["gpsshade_store.point.job_id", "gpsshade_store.point.number"],
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("job_id", "point_number"),
        schema=SCHEMA,
    )

    # The default compression is six times slower. Some servers are built without lz4.
    op.execute(
        "DO $$ BEGIN ALTER TABLE surface_tile ALTER rast SET COMPRESSION lz4; "
        "ALTER TABLE point ALTER visible SET COMPRESSION lz4, "
        "ALTER horizon_deg SET STORAGE EXTERNAL; "
        "EXCEPTION WHEN feature_not_supported THEN NULL; END $$"
    )
