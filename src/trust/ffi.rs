//! The few OpenSSL calls that the `openssl` crate does not wrap. The module's only unsafe code.

// Every pointer below is borrowed from a Rust owner that outlives the call.
#![allow(unsafe_code)]

use std::{cell::RefCell, ffi::c_int};

use foreign_types::{ForeignType, ForeignTypeRef};
use openssl::{
    asn1::{
        Asn1BitStringRef, Asn1GeneralizedTimeRef, Asn1ObjectRef, Asn1OctetStringRef, Asn1TimeRef,
    },
    error::ErrorStack,
    nid::Nid,
    pkcs7::Pkcs7SignedRef,
    x509::{
        X509CrlRef, X509Ref, X509StoreContextRef, X509VerifyResult,
        verify::{X509VerifyParam, X509VerifyParamRef},
    },
};
use openssl_sys as sys;

type Callback = unsafe extern "C" fn(c_int, *mut sys::X509_STORE_CTX) -> c_int;

unsafe extern "C" {
    fn X509_STORE_CTX_set_verify_cb(context: *mut sys::X509_STORE_CTX, callback: Callback);
    fn X509_STORE_CTX_get0_param(context: *mut sys::X509_STORE_CTX) -> *mut sys::X509_VERIFY_PARAM;
    fn X509_VERIFY_PARAM_set1(
        to: *mut sys::X509_VERIFY_PARAM,
        from: *const sys::X509_VERIFY_PARAM,
    ) -> c_int;
    fn X509_VERIFY_PARAM_add0_policy(
        param: *mut sys::X509_VERIFY_PARAM,
        policy: *mut sys::ASN1_OBJECT,
    ) -> c_int;
    fn OBJ_nid2obj(nid: c_int) -> *mut sys::ASN1_OBJECT;
    fn X509_get0_pubkey_bitstr(certificate: *const sys::X509) -> *mut sys::ASN1_BIT_STRING;
    fn X509_check_ca(certificate: *mut sys::X509) -> c_int;
}

/// An objection of OpenSSL's, and the place in the path (0 is the leaf) that it concerns.
pub type Fault = (usize, X509VerifyResult);

pub struct Extension {
    pub nid: Nid,
    pub critical: bool,
    pub value: Vec<u8>,
}

thread_local! {
    static FAULTS: RefCell<Vec<Fault>> = const { RefCell::new(Vec::new()) };
}

/// Validates the path and returns every fault, where OpenSSL alone would stop at the first.
/// The path is valid only if there is none.
pub fn validate(
    context: &mut X509StoreContextRef,
    param: &X509VerifyParam,
) -> Result<Vec<Fault>, ErrorStack> {
    unsafe {
        let own = X509_STORE_CTX_get0_param(context.as_ptr());
        if X509_VERIFY_PARAM_set1(own, param.as_ptr()) != 1 {
            return Err(ErrorStack::get());
        }
        X509_STORE_CTX_set_verify_cb(context.as_ptr(), note_fault);
    }
    FAULTS.take();
    let finished = context.verify_cert().unwrap_or(false);
    forget_errors();
    let mut faults = FAULTS.take();
    if !finished {
        let last = Some(context.error()).filter(|error| *error != X509VerifyResult::OK);
        let last = last.unwrap_or(X509VerifyResult::APPLICATION_VERIFICATION);
        faults.push((context.error_depth() as usize, last));
    }
    Ok(faults)
}

unsafe extern "C" fn note_fault(ok: c_int, context: *mut sys::X509_STORE_CTX) -> c_int {
    if ok == 0 {
        let context = unsafe { X509StoreContextRef::from_ptr(context) };
        let fault = (context.error_depth() as usize, context.error());
        FAULTS.with_borrow_mut(|faults| faults.push(fault));
    }
    1
}

/// A failed check leaves entries on the thread's queue, where they would pass for the cause of
/// some later, unrelated failure.
pub fn forget_errors() {
    drop(ErrorStack::get());
}

/// Makes RFC 5280's initial policy set "any policy"; OpenSSL's is empty.
pub fn accept_any_policy(param: &mut X509VerifyParamRef) -> Result<(), ErrorStack> {
    // The object is static, so OpenSSL's later attempt to free it does nothing.
    let added = unsafe {
        X509_VERIFY_PARAM_add0_policy(param.as_ptr(), OBJ_nid2obj(Nid::ANY_POLICY.as_raw()))
    };
    if added == 1 { Ok(()) } else { Err(ErrorStack::get()) }
}

pub fn is_ca(certificate: &X509Ref) -> bool {
    let is_ca = unsafe { X509_check_ca(certificate.as_ptr()) } != 0;
    forget_errors();
    is_ca
}

/// The key as the certificate holds it. Encoding the parsed key again is far slower.
pub fn public_key_bits(certificate: &X509Ref) -> &[u8] {
    // The field is mandatory, so a parsed certificate has it.
    let bits = unsafe { Asn1BitStringRef::from_ptr(X509_get0_pubkey_bitstr(certificate.as_ptr())) };
    if bits.is_empty() { &[] } else { bits.as_slice() }
}

pub fn certificate_extensions(certificate: &X509Ref) -> Vec<Extension> {
    let owner = certificate.as_ptr();
    unsafe {
        (0..sys::X509_get_ext_count(owner)).map(|n| copy(sys::X509_get_ext(owner, n))).collect()
    }
}

pub fn crl_extensions(crl: &X509CrlRef) -> Vec<Extension> {
    let owner = crl.as_ptr();
    unsafe {
        let count = sys::X509_CRL_get_ext_count(owner);
        (0..count).map(|n| copy(sys::X509_CRL_get_ext(owner, n))).collect()
    }
}

unsafe fn copy(extension: *mut sys::X509_EXTENSION) -> Extension {
    unsafe {
        let value = Asn1OctetStringRef::from_ptr(sys::X509_EXTENSION_get_data(extension));
        Extension {
            nid: Asn1ObjectRef::from_ptr(sys::X509_EXTENSION_get_object(extension)).nid(),
            critical: sys::X509_EXTENSION_get_critical(extension) != 0,
            value: if value.is_empty() { Vec::new() } else { value.as_slice().to_vec() },
        }
    }
}

pub fn pkcs7_crls(signed: &Pkcs7SignedRef) -> Vec<&X509CrlRef> {
    unsafe {
        // OpenSSL gives an absent stack the length -1.
        let stack: *const sys::OPENSSL_STACK = (*signed.as_ptr()).crl.cast();
        let count = sys::OPENSSL_sk_num(stack);
        (0..count).map(|n| X509CrlRef::from_ptr(sys::OPENSSL_sk_value(stack, n).cast())).collect()
    }
}

/// In OpenSSL the two are one type, and every `ASN1_TIME` function takes either.
pub fn as_time(time: &Asn1GeneralizedTimeRef) -> &Asn1TimeRef {
    unsafe { Asn1TimeRef::from_ptr(time.as_ptr().cast()) }
}
