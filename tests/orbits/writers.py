"""Orbit files of every format, written from made-up orbits."""

from gpsshade.gpstime import WEEK_S


def yuma_text(orbit_set):
    """The GPS and QZSS records of an almanac, with a 10-bit week."""
    entries = []
    for record in orbit_set.records:
        if record.satellite[0] not in "GJ":
            continue
        prn = int(record.satellite[1:]) + (192 if record.satellite[0] == "J" else 0)
        week, second = divmod(record.gps_s, WEEK_S)
        v = record.values
        entries.append(
            f"******** Week {week % 1024:.0f} almanac for PRN-{prn:02} ********\n"
            f"ID:                         {prn:02}\n"
            f"Health:                     {v['health_code'] or 63 * (not record.healthy):03.0f}\n"
            f"Eccentricity:              {v['eccentricity']: .10E}\n"
            f"Time of Applicability(s):  {second:.4f}\n"
            f"Orbital Inclination(rad):  {v['inclination_rad']: .10f}\n"
            f"Rate of Right Ascen(r/s):  {v['node_rate_rad_s']: .10E}\n"
            f"SQRT(A)  (m 1/2):          {v['sqrt_a_sqrt_m']: .6f}\n"
            f"Right Ascen at Week(rad):  {v['node_rad']: .10E}\n"
            f"Argument of Perigee(rad):  {v['perigee_rad']: .9f}\n"
            f"Mean Anom(rad):            {v['mean_anomaly_rad']: .10E}\n"
            f"Af0(s):                    {v['clock_bias_s']: .10E}\n"
            f"Af1(s/s):                  {v['clock_drift_s_s']: .10E}\n"
            f"week:                       {week % 1024:.0f}\n"
        )
    return "\n".join(entries)
