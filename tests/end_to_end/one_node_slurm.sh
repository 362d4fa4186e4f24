#!/usr/bin/env bash
# Runs a command beside a one-node Slurm. Start it in new network, mount and process namespaces:
# it then has only the loopback interface, and leaves no file or daemon behind.
set -euo pipefail
[ $$ = 1 ] || { echo "start this with unshare, as test_cluster.py does" >&2; exit 1; }
ip link set lo up
ip address add 127.0.0.2/8 dev lo # name look-ups want an address other than 127.0.0.1

for folder in /etc/slurm /etc/munge /run /var/log /var/spool; do
  mount -t tmpfs -o mode=755 tmpfs "$folder"
done
mkdir /run/munge /var/spool/slurmd /var/spool/slurmctld
mungekey --create
munged --force --seed-file /run/munge/seed --log-file /var/log/munged.log

node=$(hostname -s)
cat >/etc/slurm/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
StateSaveLocation=/var/spool/slurmctld
SlurmdSpoolDir=/var/spool/slurmd
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
MinJobAge=3600
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=4000
PartitionName=only Nodes=$node Default=YES State=UP
CONF
slurmctld
slurmd
for _ in $(seq 30); do
  [ "$(sinfo --noheader --format %T)" = idle ] && break
  sleep 1
done
"$@"
