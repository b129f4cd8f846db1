# For your own Grafana, copy dashboards/provisioning/ into its provisioning folder, and the files in
# dashboards/json/ to /etc/grafana/bridge-shm/. Grafana fills in the variables below from its environment.
# InfluxDB 3 Core refuses a query over more than about three days, and the dashboards show 7 and 30 days by default:
# raise its limit on the files in a query, or choose a shorter range.
apiVersion: 1
datasources:
  - name: Bridge results
    uid: bridge-shm
    type: influxdb
    access: proxy
    url: $INFLUXDB_URL
    user: $INFLUXDB_READ_USER
    jsonData:
      version: InfluxQL
      dbName: $INFLUXDB_DB
      httpMode: GET
      # Set this to the monitor's window: results come no more often.
      timeInterval: 10m
    secureJsonData:
      password: $INFLUXDB_READ_PASSWORD
