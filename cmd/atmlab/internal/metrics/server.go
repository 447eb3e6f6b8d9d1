package metrics

import (
	"cmp"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

const (
	maxScrapes    = 4 // at once; more are told to come back
	clientTimeout = 30 * time.Second
	maxHeader     = 16 << 10
)

// ParseAddr reads [HOST:]PORT. Without a host it means loopback.
func ParseAddr(s string) (string, error) {
	host, port, err := "", s, error(nil)
	if strings.Contains(s, ":") {
		host, port, err = net.SplitHostPort(s)
	}
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return "", fmt.Errorf("metrics address %q: want PORT or HOST:PORT, such as 9464", s)
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}

// A Server serves a Registry over HTTP.
type Server struct {
	Registry
	URL string

	server http.Server
	done   chan struct{}
}

// Serve listens on an address from [ParseAddr].
func Serve(addr string) (*Server, error) {
	listener, err := net.Listen("tcp", addr)
	if err != nil {
		return nil, fmt.Errorf("cannot serve metrics: %w", err)
	}
	s := &Server{URL: "http://" + listener.Addr().String() + "/metrics", done: make(chan struct{})}
	all := prometheus.NewRegistry()
	all.MustRegister(&s.Registry, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(all, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes}))
	mux.Handle("GET /{$}", http.RedirectHandler("/metrics", http.StatusFound))
	s.server = http.Server{Handler: mux, ReadTimeout: clientTimeout, WriteTimeout: clientTimeout, MaxHeaderBytes: maxHeader}
	go func() {
		defer close(s.done)
		_ = s.server.Serve(listener) // it retries what may pass, so this ends only at Close
	}()
	return s, nil
}

// Close stops the server.
func (s *Server) Close() error {
	err := s.server.Close()
	<-s.done
	return err
}
