package reports

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

var stopBrowser = func() {}

func TestMain(m *testing.M) {
	defer func() { stopBrowser() }()
	m.Run()
}

// browserPath finds Chromium, or the Chrome that hosted CI runners have in its place.
func browserPath() string {
	for _, name := range []string{"google-chrome", "chromium"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	return ""
}

// browser starts the one Chromium that all tests share. No name or address
// resolves in it, so neither it nor a page can reach anything.
var browser = sync.OnceValues(func() (context.Context, error) {
	options := slices.Concat(chromedp.DefaultExecAllocatorOptions[:], []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(browserPath()), chromedp.NoSandbox, chromedp.DisableGPU, chromedp.WindowSize(1280, 900),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND"), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-domain-reliability", true),
		// A sandboxed frame stays in its page's process, where its errors and requests are seen.
		chromedp.Flag("disable-features", "IsolateSandboxedIframes,MediaRouter,NetworkTimeServiceQuerying,OptimizationHints,Translate"),
	})
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, _ := chromedp.NewContext(allocator)
	stopBrowser = func() {
		_ = chromedp.Cancel(ctx)
		stop()
	}
	return ctx, chromedp.Do(ctx)
})

// tab is an open page. Its test fails on any console message, dialog or request.
type tab struct {
	testing.TB
	ctx context.Context

	mu       sync.Mutex
	troubles []string
	frames   []*runtime.ExecutionContextDescription
}

func newTab(t testing.TB) *tab {
	t.Helper()
	if browserPath() == "" && os.Getenv("CI") == "true" {
		t.Fatal("chromium is not installed")
	} else if browserPath() == "" {
		t.Skip("chromium is not installed")
	}
	shared, err := browser()
	if err != nil {
		t.Fatal(err)
	}
	ctx, closeTab := chromedp.NewContext(shared)
	ctx, cancel := context.WithTimeout(ctx, 3*time.Minute)
	b := &tab{TB: t, ctx: ctx}
	t.Cleanup(func() {
		closeTab()
		cancel()
		b.mu.Lock()
		defer b.mu.Unlock()
		for _, trouble := range b.troubles {
			t.Error(trouble)
		}
	})
	if err := chromedp.Listen(ctx, b.note); err != nil {
		t.Fatal(err)
	}
	b.do(chromedp.EmulateViewport(1280, 800))
	return b
}

func (b *tab) note(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *runtime.EventExecutionContextCreated:
		b.frames = append(b.frames, e.Context)
	case *runtime.EventExceptionThrown:
		b.troubles = append(b.troubles, "exception: "+e.ExceptionDetails.Exception.Description)
	case *runtime.EventConsoleAPICalled, *page.EventJavascriptDialogOpening:
		b.troubles = append(b.troubles, fmt.Sprintf("%T", e))
	case *log.EventEntryAdded:
		b.troubles = append(b.troubles, "console: "+e.Entry.Text)
	case *network.EventRequestWillBeSent:
		own := strings.HasPrefix(e.Request.URL, "file:") && e.Request.URL == e.DocumentURL
		if !own && !strings.HasPrefix(e.Request.URL, "data:") {
			b.troubles = append(b.troubles, "request: "+e.Request.URL)
		}
	}
}

func open(t testing.TB, path string) *tab {
	t.Helper()
	b := newTab(t)
	b.visit(path)
	return b
}

func (b *tab) visit(path string) {
	b.Helper()
	b.do(chromedp.Navigate((&url.URL{Scheme: "file", Path: path}).String()))
}

// do acts, and waits for what the page draws in answer.
func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
	eval[bool](b, `new Promise((done) => requestAnimationFrame(() => done(true)))`)
}

func eval[T any](b *tab, code string, options ...chromedp.EvaluateOption) T {
	b.Helper()
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](code, append(options, chromedp.EvalAwaitPromise)...))
	if err != nil {
		b.Fatalf("%s: %v", code, err)
	}
	return value
}

// inFrame evaluates in the frame that was made last.
func (b *tab) inFrame(p *runtime.EvaluateParams) {
	b.mu.Lock()
	defer b.mu.Unlock()
	p.ContextID = b.frames[len(b.frames)-1].ID
}

// middle scrolls to an element and returns its centre.
func (b *tab) middle(selector string) (x, y float64) {
	b.Helper()
	at := eval[[2]float64](b, fmt.Sprintf(`(() => {
		const element = document.querySelector(%q);
		element.scrollIntoView({block: 'center'});
		const r = element.getBoundingClientRect();
		return [r.x + r.width / 2, r.y + r.height / 2];
	})()`, selector))
	return at[0], at[1]
}

// click uses the mouse, so it misses an element that is covered or out of sight.
func (b *tab) click(selector string) {
	b.Helper()
	b.do(chromedp.MouseClickXY(b.middle(selector)))
}

func (b *tab) count(selector string) int {
	b.Helper()
	return eval[int](b, fmt.Sprintf(`document.querySelectorAll(%q).length`, selector))
}

func (b *tab) text(selector string) string {
	b.Helper()
	return eval[string](b, fmt.Sprintf(`[...document.querySelectorAll(%q)].map((e) => e.textContent).join('\n')`, selector))
}

func (b *tab) wantText(selector string, wants ...string) {
	b.Helper()
	got := b.text(selector)
	for _, want := range wants {
		if !strings.Contains(got, want) {
			b.Errorf("%s lacks %q: it reads %.600q", selector, want, got)
		}
	}
}

// wantShaded checks which events in sight stand so to the selected one.
func (b *tab) wantShaded(relation string, want []int) {
	b.Helper()
	got := eval[[]int](b, `[...document.querySelectorAll('.event.`+relation+`')].map((e) => +e.dataset.entry).sort((a, b) => a - b)`)
	if !slices.Equal(got, want) {
		b.Errorf("%s: got %v, want %v", relation, got, want)
	}
}

func event(i int) string { return fmt.Sprintf(`.event[data-entry="%d"]`, i) }
