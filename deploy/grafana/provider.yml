apiVersion: 1
providers:
  - {name: alibi, type: file, options: {path: /var/lib/grafana/dashboards}}
