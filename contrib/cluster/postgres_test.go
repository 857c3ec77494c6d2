//go:build linux

package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sys/unix"

	"github.com/hayagane/hayagane/internal/rig"
	"github.com/hayagane/hayagane/internal/testport"
	"github.com/hayagane/hayagane/sdk/sdktest"
)

// A server is one PostgreSQL on loopback.
type server struct {
	t *testing.T
	// programs and dir are the folders of PostgreSQL itself and of this server.
	programs, dir string
	owner         *syscall.Credential
	port          int
	settings      []string
	running       *exec.Cmd
}

// startDatabase returns once every commit on the primary waits for the standby.
func startDatabase(t *testing.T) (primary, standby *server) {
	t.Helper()
	primary, standby = newServer(t), newServer(t)
	primary.settings = []string{"synchronous_standby_names=*"}
	primary.run("initdb", "--username=hayagane", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync", "--wal-segsize=1")
	primary.start()
	standby.run("pg_basebackup", "--dbname="+primary.url(), "--pgdata=data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync", "--no-manifest")
	standby.start()
	primary.await("a synchronous standby", "SELECT count(*) = 1 FROM pg_stat_replication WHERE sync_state = 'sync'")
	return primary, standby
}

func newServer(t *testing.T) *server {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/postgres")
	if len(found) == 0 {
		sdktest.Need(t, "Debian's PostgreSQL", os.ErrNotExist)
	}
	s := &server{t: t, programs: filepath.Dir(found[len(found)-1]), dir: t.TempDir(), port: testport.Take(t)}
	if os.Geteuid() == 0 { // PostgreSQL refuses to run as root.
		account, err := user.Lookup("postgres")
		sdktest.Need(t, "the user postgres", err)
		uid, _ := strconv.Atoi(account.Uid) // On Linux both are numbers.
		gid, _ := strconv.Atoi(account.Gid)
		s.owner = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		ok(t, errors.Join(os.Chmod(filepath.Dir(s.dir), 0o711), os.Chown(s.dir, uid, gid)))
	}
	t.Cleanup(func() {
		s.end(syscall.SIGQUIT)
		if log, _ := os.ReadFile(filepath.Join(s.dir, "log")); t.Failed() {
			t.Logf("PostgreSQL at %s logged:\n%s", s.address(), tail(string(log)))
		}
	})
	return s
}

func (s *server) address() string { return loopback(s.port) }

func (s *server) url() string {
	return "postgres://hayagane@" + s.address() + "/postgres?sslmode=disable"
}

func (s *server) command(program string, args ...string) *exec.Cmd {
	command := exec.Command(filepath.Join(s.programs, program), args...)
	command.Dir, command.Env = s.dir, []string{"PGDATA=data"}
	command.SysProcAttr = &syscall.SysProcAttr{Credential: s.owner, Pdeathsig: syscall.SIGQUIT}
	return command
}

func (s *server) run(program string, args ...string) {
	s.t.Helper()
	if printed, err := s.command(program, args...).CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v\n%s", program, err, printed)
	}
}

func (s *server) start() {
	s.t.Helper()
	// Only processes die here, never the machine, so syncing would add nothing but a busy disk's stalls.
	args := []string{"-p", strconv.Itoa(s.port), "-h", "127.0.0.1", "-k", "", "--fsync=off", "--shared_buffers=32MB",
		"--dynamic_shared_memory_type=mmap", "--wal_keep_size=256MB", "--wal_retrieve_retry_interval=100ms"}
	for _, setting := range s.settings {
		args = append(args, "--"+setting)
	}
	log, err := os.OpenFile(filepath.Join(s.dir, "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	ok(s.t, err)
	defer log.Close()
	command := s.command("postgres", args...)
	command.Stderr = log
	ok(s.t, command.Start())
	s.running = command
	s.await("PostgreSQL to start", "SELECT true")
}

// await asks until a query gives true.
func (s *server) await(what, query string) {
	s.t.Helper()
	var last error
	if err := rig.Await(s.t.Context(), what, func() (holds bool) {
		holds, last = s.ask(s.t.Context(), query)
		return holds
	}); err != nil {
		s.t.Fatal(errors.Join(err, last))
	}
}

func (s *server) ask(ctx context.Context, query string) (answer bool, err error) {
	conn, err := pgx.Connect(ctx, s.url())
	if err != nil {
		return false, err
	}
	defer conn.Close(ctx)
	err = conn.QueryRow(ctx, query).Scan(&answer)
	return answer, err
}

// stop shuts down as an administrator would, without waiting for clients.
func (s *server) stop() { s.end(syscall.SIGINT) }

// kill ends every process of the server at once, with no word to its clients.
func (s *server) kill() {
	freeze(s.running.Process).signal(syscall.SIGKILL)
	s.end(syscall.SIGKILL)
	s.freeSharedMemory()
}

// freeSharedMemory removes the segment that would outlast a killed server until a reboot.
func (s *server) freeSharedMemory() {
	lock, _ := os.ReadFile(filepath.Join(s.dir, "data", "postmaster.pid"))
	const segmentLine = 6
	var key, id int
	if lines := strings.Split(string(lock), "\n"); len(lines) > segmentLine {
		if _, err := fmt.Sscan(lines[segmentLine], &key, &id); err == nil {
			_, _ = unix.SysvShmCtl(id, unix.IPC_RMID, nil) // It is only tidiness.
		}
	}
}

func (s *server) promote() { s.await("the promotion", "SELECT pg_promote()") }

func (s *server) end(signal os.Signal) {
	if s.running != nil {
		_ = s.running.Process.Signal(signal) // It may have ended.
		_ = s.running.Wait()
		s.running = nil
	}
}
