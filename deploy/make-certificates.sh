#!/usr/bin/env bash
# Make ca.pem, cert.pem and key.pem for one cluster, valid for two years.
# Dask checks who signed a certificate, not its host name, so the scheduler, workers and clients share one.
set -euo pipefail

if [[ $# -ne 1 || -z $1 || $1 == -* ]]; then
  echo "Usage: make-certificates.sh DIR" >&2
  exit 2
fi
dir=$1
for name in ca.pem cert.pem key.pem; do
  if [[ -e $dir/$name ]]; then
    echo "$dir/$name exists, and a cluster may be using it. Give another folder." >&2
    exit 2
  fi
done

umask 077 # Whoever reads key.pem can run code on the cluster.
mkdir -p "$dir"
# The authority's key is thrown away, so that no other certificate can ever be signed with it.
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Spelled out, as systems differ in their defaults and strict checking requires these extensions.
cat >"$scratch/config" <<'END'
[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[member]
basicConstraints = critical, CA:FALSE
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth, clientAuth
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
END

for key in "$scratch/ca.key" "$dir/key.pem"; do
  openssl genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$key"
done
openssl req -config "$scratch/config" -new -x509 -extensions authority -days 730 \
  -key "$scratch/ca.key" -subj "/CN=gridsolar authority" -out "$dir/ca.pem"
openssl req -config "$scratch/config" -new -key "$dir/key.pem" -subj /CN=gridsolar |
  openssl x509 -req -extfile "$scratch/config" -extensions member -days 730 \
    -CA "$dir/ca.pem" -CAkey "$scratch/ca.key" -set_serial 1 -out "$dir/cert.pem"
