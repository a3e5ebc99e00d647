/* A PKCS#11 module that passes every call to SoftHSM, and goes wrong when a test asks for it by
 * making a file in the directory FAULTS. It notes each login in the file `logins` there. */

#include <dlfcn.h>
#include <p11-kit/pkcs11.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static CK_FUNCTION_LIST_PTR real;
static CK_FUNCTION_LIST own;

static int has(const char *file) { return access(file, F_OK) == 0; }

static int once(const char *file) { return unlink(file) == 0; }

static CK_RV login(CK_SESSION_HANDLE session, CK_USER_TYPE user, CK_UTF8CHAR_PTR pin, CK_ULONG length) {
    CK_RV result = real->C_Login(session, user, pin, length);
    FILE *log = fopen(FAULTS "/logins", "a");
    fputs(result == CKR_OK ? "accepted\n" : "refused\n", log);
    fclose(log);
    return result;
}

static CK_RV token_info(CK_SLOT_ID slot, CK_TOKEN_INFO_PTR info) {
    CK_RV result = real->C_GetTokenInfo(slot, info);
    if (has(FAULTS "/final-try"))
        info->flags |= CKF_USER_PIN_FINAL_TRY;
    return result;
}

static CK_RV sign_init(CK_SESSION_HANDLE session, CK_MECHANISM_PTR mechanism, CK_OBJECT_HANDLE key) {
    if (once(FAULTS "/crash"))
        abort();
    if (once(FAULTS "/logout"))
        real->C_Logout(session);
    if (once(FAULTS "/close"))
        real->C_CloseSession(session);
    if (has(FAULTS "/hang")) {
        fclose(fopen(FAULTS "/hanging", "w"));
        for (;;)
            sleep(1);
    }
    return real->C_SignInit(session, mechanism, key);
}

static CK_RV sign(CK_SESSION_HANDLE session, CK_BYTE_PTR data, CK_ULONG length, CK_BYTE_PTR signature,
                  CK_ULONG_PTR signature_length) {
    CK_RV result = real->C_Sign(session, data, length, signature, signature_length);
    if (signature && has(FAULTS "/miscalculate"))
        signature[5] ^= 1;
    return result;
}

CK_RV C_GetFunctionList(CK_FUNCTION_LIST_PTR_PTR list) {
    CK_C_GetFunctionList get = (CK_C_GetFunctionList)dlsym(dlopen(SOFTHSM, RTLD_NOW), "C_GetFunctionList");
    get(&real);
    puts("Vendors' modules print to standard output.");
    if (getenv("CHANCERY_MASTER_KEY"))
        fclose(fopen(FAULTS "/saw-the-master-key", "w"));
    own = *real;
    own.C_Login = login;
    own.C_GetTokenInfo = token_info;
    own.C_SignInit = sign_init;
    own.C_Sign = sign;
    *list = &own;
    return CKR_OK;
}
