//! A library with the BridgeStan interface, as one built without threads would have it, for
//!
//! ```stan
//! parameters { real mu; real<lower=0> s; }
//! model { mu ~ normal(3, 2); s ~ exponential(1); }
//! generated quantities { real noise = uniform_rng(0, 1); }
//! ```
//!
//! A variable in the data makes it misbehave: `rejects`, `prints`, or `crashes` once a file
//! `crash` exists. With `--cfg newer` it has the next major version.

use std::ffi::{CStr, CString, c_char, c_int};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

type Message = *mut *mut c_char;
type Printer = extern "C" fn(*const u8, usize);
static PRINTER: OnceLock<Printer> = OnceLock::new();
static IS_BUSY: AtomicBool = AtomicBool::new(false);

#[no_mangle]
pub static bs_major_version: c_int = if cfg!(newer) { 3 } else { 2 };

unsafe fn fail(message: Message, text: &str) -> c_int {
    *message = CString::new(text).unwrap().into_raw();
    -1
}

#[no_mangle]
unsafe extern "C" fn bs_model_construct(data: *const c_char, _: u32, _: Message) -> *mut String {
    Box::into_raw(Box::new(CStr::from_ptr(data).to_str().unwrap().to_owned()))
}

#[no_mangle]
extern "C" fn bs_model_destruct(_: Box<String>) {}

#[no_mangle]
unsafe extern "C" fn bs_free_error_msg(message: *mut c_char) {
    drop(CString::from_raw(message))
}

#[no_mangle]
extern "C" fn bs_model_info(_: &String) -> *const c_char {
    c"STAN_THREADS=false".as_ptr()
}

#[no_mangle]
extern "C" fn bs_param_names(_: &String, _: bool, generated: bool) -> *const c_char {
    if generated { c"mu,s,noise" } else { c"mu,s" }.as_ptr()
}

#[no_mangle]
extern "C" fn bs_param_unc_names(_: &String) -> *const c_char {
    c"mu,s".as_ptr()
}

#[no_mangle]
extern "C" fn bs_param_num(_: &String, _: bool, generated: bool) -> c_int {
    2 + c_int::from(generated)
}

#[no_mangle]
extern "C" fn bs_param_unc_num(_: &String) -> c_int {
    2
}

#[no_mangle]
unsafe extern "C" fn bs_param_constrain(
    _: &String,
    _: bool,
    generated: bool,
    at: &[f64; 2],
    values: *mut f64,
    rng: *mut u32,
    _: Message,
) -> c_int {
    (*values, *values.add(1)) = (at[0], at[1].exp());
    if generated {
        *rng = (*rng).wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        *values.add(2) = f64::from(*rng) / 2f64.powi(32);
    }
    0
}

#[no_mangle]
unsafe extern "C" fn bs_param_unconstrain(
    _: &String,
    values: &[f64; 2],
    at: &mut [f64; 2],
    message: Message,
) -> c_int {
    *at = [values[0], values[1].ln()];
    if values[1] < 0.0 { fail(message, "s must be at least 0") } else { 0 }
}

#[no_mangle]
unsafe extern "C" fn bs_log_density_gradient(
    data: &String,
    drops_constants: bool,
    _: bool,
    &[mu, u]: &[f64; 2],
    value: &mut f64,
    gradient: &mut [f64; 2],
    message: Message,
) -> c_int {
    assert!(!IS_BUSY.swap(true, SeqCst), "two threads are on one tape");
    let constant = if drops_constants { 0.0 } else { -0.5 * (8.0 * std::f64::consts::PI).ln() };
    *value = constant - (mu - 3.0).powi(2) / 8.0 - u.exp() + u;
    *gradient = [(3.0 - mu) / 4.0, 1.0 - u.exp()];
    if data.contains("prints") {
        ["mu is\x1b[2J", " here\n"].map(|text| PRINTER.get().unwrap()(text.as_ptr(), text.len()));
    }
    if data.contains("crashes") && std::path::Path::new("crash").exists() {
        std::ptr::write_volatile(8 as *mut u8, 0);
    }
    IS_BUSY.store(false, SeqCst);
    if data.contains("rejects") && mu > 3.0 { fail(message, "mu is too large") } else { 0 }
}

#[no_mangle]
unsafe extern "C" fn bs_log_density(
    data: &String,
    drops_constants: bool,
    jacobian: bool,
    at: &[f64; 2],
    value: &mut f64,
    message: Message,
) -> c_int {
    bs_log_density_gradient(data, drops_constants, jacobian, at, value, &mut [0.0; 2], message)
}

#[no_mangle]
extern "C" fn bs_rng_construct(seed: u32, _: Message) -> Box<u32> {
    Box::new(seed)
}

#[no_mangle]
extern "C" fn bs_rng_destruct(_: Box<u32>) {}

#[no_mangle]
extern "C" fn bs_set_print_callback(printer: Printer, _: Message) -> c_int {
    let _ = PRINTER.set(printer);
    0
}
